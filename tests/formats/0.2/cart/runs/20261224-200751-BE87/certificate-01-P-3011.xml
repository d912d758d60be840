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
      <dcc:uniqueIdentifier>SAMPLE-2026-0002-01</dcc:uniqueIdentifier>
      <dcc:identifications>
        <dcc:identification>
          <dcc:issuer>calibrationLaboratory</dcc:issuer>
          <dcc:value>28b08b8ff9ebffa945a891cd786366a8ff8cacfeaf0f48351a8d5cb5b09c0af8</dcc:value>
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
          <dcc:content lang="zh">工作用辐射温度计</dcc:content>
          <dcc:content lang="en">Radiation thermometer</dcc:content>
        </dcc:name>
        <dcc:model>CT-1M</dcc:model>
        <dcc:identifications>
          <dcc:identification>
            <dcc:issuer>manufacturer</dcc:issuer>
            <dcc:value>P-3011</dcc:value>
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
          <dcc:content lang="zh">检定类别：首次检定</dcc:content>
          <dcc:content lang="en">Kind: first verification</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement>
        <dcc:declaration>
          <dcc:content lang="zh">检定结论：合格</dcc:content>
          <dcc:content lang="en">Conclusion: pass</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement>
        <dcc:declaration>
          <dcc:content lang="zh">有效期至：2027-11-30</dcc:content>
          <dcc:content lang="en">Valid until: 2027-11-30</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement>
        <dcc:declaration>
          <dcc:content lang="zh">标准铂铑10-铂热电偶 的漂移未给出，未计入 U</dcc:content>
          <dcc:content lang="en">U leaves out the drift of “Standard type S thermocouple”, which was not stated</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement>
        <dcc:declaration>
          <dcc:content lang="zh">测量结果通过所用计量标准的证书溯源至国家计量基准，进而溯源至国际单位制（SI）；温度采用 1990 年国际温标（ITS-90）。</dcc:content>
          <dcc:content lang="en">Through the standards' certificates, the results are traceable to the national measurement standards, and so to the International System of Units (SI). Temperatures are on the ITS-90.</dcc:content>
        </dcc:declaration>
      </dcc:statement>
      <dcc:statement refType="basic_conformity">
        <dcc:declaration>
          <dcc:content lang="zh">简单接受：结果的绝对值不大于限值即为符合。按所列修约值比较。</dcc:content>
          <dcc:content lang="en">Simple acceptance: a result conforms if its size does not exceed the limit. The figures are compared as printed.</dcc:content>
        </dcc:declaration>
        <dcc:conformity>pass</dcc:conformity>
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
            <dcc:content lang="zh">JJG 415-2001《工作用辐射温度计检定规程》</dcc:content>
            <dcc:content lang="en">JJG 415-2001, Verification Regulation of Working Radiation Thermometers</dcc:content>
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
            <dcc:content lang="zh">标准铂铑10-铂热电偶</dcc:content>
            <dcc:content lang="en">Standard type S thermocouple</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="zh">一等，U = 0.5 °C (k = 2)；证书编号 EX-0420，有效期至 2049-12-31</dcc:content>
            <dcc:content lang="en">grade 1, U = 0.5 °C (k = 2); certificate EX-0420, valid until 2049-12-31</dcc:content>
          </dcc:description>
          <dcc:model>WRPB-1</dcc:model>
          <dcc:identifications>
            <dcc:identification>
              <dcc:issuer>manufacturer</dcc:issuer>
              <dcc:value>S-0533</dcc:value>
              <dcc:name>
                <dcc:content lang="zh">出厂编号</dcc:content>
                <dcc:content lang="en">Serial number</dcc:content>
              </dcc:name>
            </dcc:identification>
          </dcc:identifications>
        </dcc:measuringEquipment>
        <dcc:measuringEquipment refType="basic_normalUsed">
          <dcc:name>
            <dcc:content lang="zh">数字多用表</dcc:content>
            <dcc:content lang="en">Digital multimeter</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="zh">0.01 级；证书编号 EX-0398，有效期至 2049-12-31</dcc:content>
            <dcc:content lang="en">class 0.01; certificate EX-0398, valid until 2049-12-31</dcc:content>
          </dcc:description>
          <dcc:model>DMM-75</dcc:model>
          <dcc:identifications>
            <dcc:identification>
              <dcc:issuer>manufacturer</dcc:issuer>
              <dcc:value>M-3301</dcc:value>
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
        <dcc:result refType="gp_measuringResult1 calcart_error">
          <dcc:name>
            <dcc:content lang="zh">示值误差</dcc:content>
            <dcc:content lang="en">Indication error</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:list refType="gp_table1">
              <dcc:quantity refType="basic_calibrationValue">
                <dcc:name>
                  <dcc:content lang="zh">温度点</dcc:content>
                  <dcc:content lang="en">Calibration point</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>500 600 700 800 1000</si:valueXMLList>
                  <si:unitXMLList>\degreecelsius</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:quantity refType="basic_measurementError">
                <dcc:name>
                  <dcc:content lang="zh">示值误差</dcc:content>
                  <dcc:content lang="en">Indication error</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>1.0 1.0 1.0 1.0 1.0</si:valueXMLList>
                  <si:unitXMLList>\kelvin</si:unitXMLList>
                  <si:expandedUncXMLList>
                    <si:uncertaintyXMLList>1.6 1.6 1.7 1.7 1.7</si:uncertaintyXMLList>
                    <si:coverageFactorXMLList>2.03 2.03 2.03 2.03 2.02</si:coverageFactorXMLList>
                    <si:coverageProbabilityXMLList>0.95 0.95 0.95 0.95 0.95</si:coverageProbabilityXMLList>
                  </si:expandedUncXMLList>
                </si:realListXMLList>
                <dcc:measurementMetaData>
                  <dcc:metaData refType="basic_conformity">
                    <dcc:conformityXMLList>pass pass pass pass pass</dcc:conformityXMLList>
                    <dcc:data>
                      <dcc:quantity refType="basic_toleranceLimitLower">
                        <dcc:name>
                          <dcc:content lang="zh">下限</dcc:content>
                          <dcc:content lang="en">Lower limit</dcc:content>
                        </dcc:name>
                        <si:realListXMLList>
                          <si:valueXMLList>-5 -6 -7 -8 -10</si:valueXMLList>
                          <si:unitXMLList>\kelvin</si:unitXMLList>
                        </si:realListXMLList>
                      </dcc:quantity>
                      <dcc:quantity refType="basic_toleranceLimitUpper">
                        <dcc:name>
                          <dcc:content lang="zh">上限</dcc:content>
                          <dcc:content lang="en">Upper limit</dcc:content>
                        </dcc:name>
                        <si:realListXMLList>
                          <si:valueXMLList>5 6 7 8 10</si:valueXMLList>
                          <si:unitXMLList>\kelvin</si:unitXMLList>
                        </si:realListXMLList>
                      </dcc:quantity>
                    </dcc:data>
                  </dcc:metaData>
                </dcc:measurementMetaData>
              </dcc:quantity>
            </dcc:list>
          </dcc:data>
        </dcc:result>
        <dcc:result refType="gp_measuringResult2 calcart_indication">
          <dcc:name>
            <dcc:content lang="zh">示值</dcc:content>
            <dcc:content lang="en">Indication</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:list refType="gp_table2">
              <dcc:quantity refType="basic_calibrationValue">
                <dcc:name>
                  <dcc:content lang="zh">温度点</dcc:content>
                  <dcc:content lang="en">Calibration point</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>500 600 700 800 1000</si:valueXMLList>
                  <si:unitXMLList>\degreecelsius</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:quantity refType="calcart_indication">
                <dcc:name>
                  <dcc:content lang="zh">示值</dcc:content>
                  <dcc:content lang="en">Indication</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>501.0 601.0 701.0 801.0 1001.0</si:valueXMLList>
                  <si:unitXMLList>\degreecelsius</si:unitXMLList>
                  <si:expandedUncXMLList>
                    <si:uncertaintyXMLList>1.6 1.6 1.7 1.7 1.7</si:uncertaintyXMLList>
                    <si:coverageFactorXMLList>2.03 2.03 2.03 2.03 2.02</si:coverageFactorXMLList>
                    <si:coverageProbabilityXMLList>0.95 0.95 0.95 0.95 0.95</si:coverageProbabilityXMLList>
                  </si:expandedUncXMLList>
                </si:realListXMLList>
              </dcc:quantity>
            </dcc:list>
          </dcc:data>
        </dcc:result>
        <dcc:result refType="gp_measuringResult3 calcart_repeatability">
          <dcc:name>
            <dcc:content lang="zh">重复性</dcc:content>
            <dcc:content lang="en">Repeatability</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:list refType="gp_table3">
              <dcc:quantity refType="basic_calibrationValue">
                <dcc:name>
                  <dcc:content lang="zh">温度点</dcc:content>
                  <dcc:content lang="en">Calibration point</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>700</si:valueXMLList>
                  <si:unitXMLList>\degreecelsius</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:quantity refType="calcart_repeatability">
                <dcc:name>
                  <dcc:content lang="zh">重复性</dcc:content>
                  <dcc:content lang="en">Repeatability</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>0.0</si:valueXMLList>
                  <si:unitXMLList>\kelvin</si:unitXMLList>
                </si:realListXMLList>
                <dcc:measurementMetaData>
                  <dcc:metaData refType="basic_conformity">
                    <dcc:conformityXMLList>pass</dcc:conformityXMLList>
                    <dcc:data>
                      <dcc:quantity refType="basic_toleranceLimitLower">
                        <dcc:name>
                          <dcc:content lang="zh">下限</dcc:content>
                          <dcc:content lang="en">Lower limit</dcc:content>
                        </dcc:name>
                        <si:realListXMLList>
                          <si:valueXMLList>-1</si:valueXMLList>
                          <si:unitXMLList>\kelvin</si:unitXMLList>
                        </si:realListXMLList>
                      </dcc:quantity>
                      <dcc:quantity refType="basic_toleranceLimitUpper">
                        <dcc:name>
                          <dcc:content lang="zh">上限</dcc:content>
                          <dcc:content lang="en">Upper limit</dcc:content>
                        </dcc:name>
                        <si:realListXMLList>
                          <si:valueXMLList>1</si:valueXMLList>
                          <si:unitXMLList>\kelvin</si:unitXMLList>
                        </si:realListXMLList>
                      </dcc:quantity>
                    </dcc:data>
                  </dcc:metaData>
                </dcc:measurementMetaData>
              </dcc:quantity>
            </dcc:list>
          </dcc:data>
        </dcc:result>
      </dcc:results>
    </dcc:measurementResult>
  </dcc:measurementResults>
</dcc:digitalCalibrationCertificate>
