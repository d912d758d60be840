<?xml version='1.0' encoding='utf-8'?>
<dcc:digitalCalibrationCertificate xmlns:dcc="https://ptb.de/dcc" xmlns:si="https://ptb.de/si" schemaVersion="3.2.1">
  <dcc:administrativeData>
    <dcc:dccSoftware>
      <dcc:software>
        <dcc:name>
          <dcc:content>calcart</dcc:content>
        </dcc:name>
        <dcc:release>0.2.0</dcc:release>
      </dcc:software>
    </dcc:dccSoftware>
    <dcc:coreData>
      <dcc:countryCodeISO3166_1>CN</dcc:countryCodeISO3166_1>
      <dcc:usedLangCodeISO639_1>zh</dcc:usedLangCodeISO639_1>
      <dcc:usedLangCodeISO639_1>en</dcc:usedLangCodeISO639_1>
      <dcc:mandatoryLangCodeISO639_1>en</dcc:mandatoryLangCodeISO639_1>
      <dcc:uniqueIdentifier>SAMPLE-2026-0006</dcc:uniqueIdentifier>
      <dcc:identifications>
        <dcc:identification>
          <dcc:issuer>calibrationLaboratory</dcc:issuer>
          <dcc:value>d743b147e14ccd88bd99d132cb98de09d574ade3f1205ce0e5b5add5e6c47a10</dcc:value>
          <dcc:name>
            <dcc:content lang="zh">日志散列值 SHA-256</dcc:content>
            <dcc:content lang="en">SHA-256 of the journal</dcc:content>
          </dcc:name>
        </dcc:identification>
      </dcc:identifications>
      <dcc:beginPerformanceDate>2026-12-01</dcc:beginPerformanceDate>
      <dcc:endPerformanceDate>2026-12-01</dcc:endPerformanceDate>
      <dcc:performanceLocation>other</dcc:performanceLocation>
      <dcc:issueDate>2026-12-24</dcc:issueDate>
    </dcc:coreData>
    <dcc:items>
      <dcc:item>
        <dcc:name>
          <dcc:content lang="zh">接触式温度计</dcc:content>
          <dcc:content lang="en">Contact thermometer</dcc:content>
        </dcc:name>
        <dcc:identifications>
          <dcc:identification>
            <dcc:issuer>manufacturer</dcc:issuer>
            <dcc:value>B-1</dcc:value>
            <dcc:name>
              <dcc:content lang="zh">出厂编号</dcc:content>
              <dcc:content lang="en">Serial number</dcc:content>
            </dcc:name>
          </dcc:identification>
        </dcc:identifications>
      </dcc:item>
    </dcc:items>
    <dcc:calibrationLaboratory>
      <dcc:contact>
        <dcc:name>
          <dcc:content lang="zh">示例计量检测实验室</dcc:content>
          <dcc:content lang="en">Example Metrology Laboratory</dcc:content>
        </dcc:name>
        <dcc:location>
          <dcc:further>
            <dcc:content lang="zh">示例市示例路 1 号</dcc:content>
            <dcc:content lang="en">1 Example Road, Example City</dcc:content>
          </dcc:further>
        </dcc:location>
      </dcc:contact>
    </dcc:calibrationLaboratory>
    <dcc:respPersons>
      <dcc:respPerson>
        <dcc:person>
          <dcc:name>
            <dcc:content lang="zh">批准丙</dcc:content>
            <dcc:content lang="en">Approver C</dcc:content>
          </dcc:name>
        </dcc:person>
        <dcc:role>approver</dcc:role>
        <dcc:mainSigner>true</dcc:mainSigner>
      </dcc:respPerson>
      <dcc:respPerson>
        <dcc:person>
          <dcc:name>
            <dcc:content lang="zh">核验乙</dcc:content>
            <dcc:content lang="en">Checker B</dcc:content>
          </dcc:name>
        </dcc:person>
        <dcc:role>checker</dcc:role>
        <dcc:mainSigner>false</dcc:mainSigner>
      </dcc:respPerson>
      <dcc:respPerson>
        <dcc:person>
          <dcc:name>
            <dcc:content lang="zh">校准甲</dcc:content>
            <dcc:content lang="en">Calibrator A</dcc:content>
          </dcc:name>
        </dcc:person>
        <dcc:role>calibrator</dcc:role>
        <dcc:mainSigner>false</dcc:mainSigner>
      </dcc:respPerson>
    </dcc:respPersons>
    <dcc:customer>
      <dcc:name>
        <dcc:content lang="zh">示例仪表有限公司</dcc:content>
        <dcc:content lang="en">Example Instruments Ltd</dcc:content>
      </dcc:name>
      <dcc:location>
        <dcc:further>
          <dcc:content lang="zh">示例市工业园 8 号</dcc:content>
          <dcc:content lang="en">8 Industrial Park, Example City</dcc:content>
        </dcc:further>
      </dcc:location>
    </dcc:customer>
    <dcc:statements>
      <dcc:statement>
        <dcc:declaration>
          <dcc:content lang="zh">结果仅对本件样品有效。</dcc:content>
          <dcc:content lang="en">The results apply to this item only.</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement>
        <dcc:declaration>
          <dcc:content lang="zh">地点：委托方仪表间</dcc:content>
          <dcc:content lang="en">Place: The customer's instrument room</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement>
        <dcc:declaration>
          <dcc:content lang="zh">测量结果通过所用计量标准的证书溯源至国家计量基准，进而溯源至国际单位制（SI）；温度采用 1990 年国际温标（ITS-90）。</dcc:content>
          <dcc:content lang="en">Through the standards' certificates, the results are traceable to the national measurement standards, and so to the International System of Units (SI). Temperatures are on the ITS-90.</dcc:content>
        </dcc:declaration>
      </dcc:statement>
    </dcc:statements>
  </dcc:administrativeData>
  <dcc:measurementResults>
    <dcc:measurementResult>
      <dcc:name>
        <dcc:content lang="zh">测量结果</dcc:content>
        <dcc:content lang="en">Measurement results</dcc:content>
      </dcc:name>
      <dcc:usedMethods>
        <dcc:usedMethod>
          <dcc:name>
            <dcc:content lang="zh">比较法（与标准温度计比较）</dcc:content>
            <dcc:content lang="en">Comparison with a reference thermometer</dcc:content>
          </dcc:name>
        </dcc:usedMethod>
        <dcc:usedMethod refType="basic_uncertainty">
          <dcc:name>
            <dcc:content lang="zh">扩展不确定度</dcc:content>
            <dcc:content lang="en">Expanded uncertainty</dcc:content>
          </dcc:name>
          <dcc:norm>JJF 1059.1</dcc:norm>
        </dcc:usedMethod>
      </dcc:usedMethods>
      <dcc:measuringEquipments>
        <dcc:measuringEquipment refType="basic_normalUsed">
          <dcc:name>
            <dcc:content lang="zh">标准铂电阻温度计</dcc:content>
            <dcc:content lang="en">Standard platinum resistance thermometer</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="zh">二等，U = 0.005～0.03 °C (k = 2)；证书编号 EX-0452，有效期至 2049-12-31</dcc:content>
            <dcc:content lang="en">grade 2, U = 0.005 to 0.03 °C (k = 2); certificate EX-0452, valid until 2049-12-31</dcc:content>
          </dcc:description>
          <dcc:model>WZPB-2</dcc:model>
          <dcc:identifications>
            <dcc:identification>
              <dcc:issuer>manufacturer</dcc:issuer>
              <dcc:value>R-1152</dcc:value>
              <dcc:name>
                <dcc:content lang="zh">出厂编号</dcc:content>
                <dcc:content lang="en">Serial number</dcc:content>
              </dcc:name>
            </dcc:identification>
          </dcc:identifications>
        </dcc:measuringEquipment>
        <dcc:measuringEquipment refType="basic_normalUsed">
          <dcc:name>
            <dcc:content lang="zh">数据采集器</dcc:content>
            <dcc:content lang="en">Scanning multimeter</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="zh">0.01 级；证书编号 EX-0453，有效期至 2049-12-31</dcc:content>
            <dcc:content lang="en">class 0.01; certificate EX-0453, valid until 2049-12-31</dcc:content>
          </dcc:description>
          <dcc:model>DAQ-40</dcc:model>
          <dcc:identifications>
            <dcc:identification>
              <dcc:issuer>manufacturer</dcc:issuer>
              <dcc:value>M-3352</dcc:value>
              <dcc:name>
                <dcc:content lang="zh">出厂编号</dcc:content>
                <dcc:content lang="en">Serial number</dcc:content>
              </dcc:name>
            </dcc:identification>
          </dcc:identifications>
        </dcc:measuringEquipment>
      </dcc:measuringEquipments>
      <dcc:influenceConditions>
        <dcc:influenceCondition refType="basic_temperature">
          <dcc:name>
            <dcc:content lang="zh">环境温度</dcc:content>
            <dcc:content lang="en">Ambient temperature</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:quantity refType="basic_temperatureMin">
              <si:real>
                <si:value>21.5</si:value>
                <si:unit>\degreecelsius</si:unit>
              </si:real>
            </dcc:quantity>
            <dcc:quantity refType="basic_temperatureMax">
              <si:real>
                <si:value>21.5</si:value>
                <si:unit>\degreecelsius</si:unit>
              </si:real>
            </dcc:quantity>
          </dcc:data>
        </dcc:influenceCondition>
        <dcc:influenceCondition refType="basic_humidityRelative">
          <dcc:name>
            <dcc:content lang="zh">相对湿度</dcc:content>
            <dcc:content lang="en">Relative humidity</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:quantity refType="basic_humidityRelativeMin">
              <si:real>
                <si:value>0.48</si:value>
                <si:unit>\one</si:unit>
              </si:real>
            </dcc:quantity>
            <dcc:quantity refType="basic_humidityRelativeMax">
              <si:real>
                <si:value>0.48</si:value>
                <si:unit>\one</si:unit>
              </si:real>
            </dcc:quantity>
          </dcc:data>
        </dcc:influenceCondition>
      </dcc:influenceConditions>
      <dcc:results>
        <dcc:result refType="gp_measuringResult1 calcart_fluctuation">
          <dcc:name>
            <dcc:content lang="zh">波动度</dcc:content>
            <dcc:content lang="en">Fluctuation</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:list refType="gp_table1">
              <dcc:quantity refType="basic_calibrationValue">
                <dcc:name>
                  <dcc:content lang="zh">温度点</dcc:content>
                  <dcc:content lang="en">Calibration point</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>50</si:valueXMLList>
                  <si:unitXMLList>\degreecelsius</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:quantity refType="calcart_fluctuation">
                <dcc:name>
                  <dcc:content lang="zh">波动度</dcc:content>
                  <dcc:content lang="en">Fluctuation</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>0.0180</si:valueXMLList>
                  <si:unitXMLList>\kelvin</si:unitXMLList>
                  <si:expandedUncXMLList>
                    <si:uncertaintyXMLList>0.0037</si:uncertaintyXMLList>
                    <si:coverageFactorXMLList>2.57</si:coverageFactorXMLList>
                    <si:coverageProbabilityXMLList>0.95</si:coverageProbabilityXMLList>
                  </si:expandedUncXMLList>
                </si:realListXMLList>
              </dcc:quantity>
            </dcc:list>
          </dcc:data>
        </dcc:result>
        <dcc:result refType="gp_measuringResult2 calcart_uniformity">
          <dcc:name>
            <dcc:content lang="zh">均匀性</dcc:content>
            <dcc:content lang="en">Uniformity</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:list refType="gp_table2">
              <dcc:quantity refType="basic_calibrationValue">
                <dcc:name>
                  <dcc:content lang="zh">温度点</dcc:content>
                  <dcc:content lang="en">Calibration point</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>50</si:valueXMLList>
                  <si:unitXMLList>\degreecelsius</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:quantity refType="calcart_uniformity">
                <dcc:name>
                  <dcc:content lang="zh">均匀性</dcc:content>
                  <dcc:content lang="en">Uniformity</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>0.0140</si:valueXMLList>
                  <si:unitXMLList>\kelvin</si:unitXMLList>
                  <si:expandedUncXMLList>
                    <si:uncertaintyXMLList>0.0015</si:uncertaintyXMLList>
                    <si:coverageFactorXMLList>2.03</si:coverageFactorXMLList>
                    <si:coverageProbabilityXMLList>0.95</si:coverageProbabilityXMLList>
                  </si:expandedUncXMLList>
                </si:realListXMLList>
              </dcc:quantity>
            </dcc:list>
          </dcc:data>
        </dcc:result>
      </dcc:results>
    </dcc:measurementResult>
  </dcc:measurementResults>
</dcc:digitalCalibrationCertificate>
