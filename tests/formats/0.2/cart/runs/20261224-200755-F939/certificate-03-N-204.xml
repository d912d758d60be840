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
      <dcc:uniqueIdentifier>SAMPLE-2026-0004-03</dcc:uniqueIdentifier>
      <dcc:identifications>
        <dcc:identification>
          <dcc:issuer>calibrationLaboratory</dcc:issuer>
          <dcc:value>e503ba1074bb44c5ace13455cf343d01b8d43243d929fa09c022d4eee5dfdea0</dcc:value>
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
          <dcc:content lang="zh">热敏电阻温度计</dcc:content>
          <dcc:content lang="en">Thermistor</dcc:content>
        </dcc:name>
        <dcc:model>MF52-103</dcc:model>
        <dcc:identifications>
          <dcc:identification>
            <dcc:issuer>manufacturer</dcc:issuer>
            <dcc:value>N-204</dcc:value>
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
          <dcc:content lang="zh">下列分量未给出也未测量，未计入 U：迟滞</dcc:content>
          <dcc:content lang="en">U leaves out what was neither stated nor measured: hysteresis</dcc:content>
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
                  <si:valueXMLList>-25 0 40 80 120</si:valueXMLList>
                  <si:unitXMLList>\degreecelsius</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:quantity refType="basic_referenceValue">
                <dcc:name>
                  <dcc:content lang="zh">标准器示值</dcc:content>
                  <dcc:content lang="en">Reference</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>-24.888 0.112 40.112 80.112 120.11</si:valueXMLList>
                  <si:unitXMLList>\degreecelsius</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:quantity refType="basic_measuredValue">
                <dcc:name>
                  <dcc:content lang="zh">被校示值</dcc:content>
                  <dcc:content lang="en">Indication</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>-24.903 0.052 39.964 79.855 119.73</si:valueXMLList>
                  <si:unitXMLList>\degreecelsius</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:quantity refType="basic_measurementError">
                <dcc:name>
                  <dcc:content lang="zh">示值误差</dcc:content>
                  <dcc:content lang="en">Indication error</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>-0.015 -0.060 -0.148 -0.257 -0.39</si:valueXMLList>
                  <si:unitXMLList>\kelvin</si:unitXMLList>
                  <si:expandedUncXMLList>
                    <si:uncertaintyXMLList>0.039 0.040 0.044 0.074 0.23</si:uncertaintyXMLList>
                    <si:coverageFactorXMLList>2.00 2.00 2.00 2.00 2.00</si:coverageFactorXMLList>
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
                          <si:valueXMLList>-0.5 -0.5 -0.5 -0.5 -0.5</si:valueXMLList>
                          <si:unitXMLList>\kelvin</si:unitXMLList>
                        </si:realListXMLList>
                      </dcc:quantity>
                      <dcc:quantity refType="basic_toleranceLimitUpper">
                        <dcc:name>
                          <dcc:content lang="zh">上限</dcc:content>
                          <dcc:content lang="en">Upper limit</dcc:content>
                        </dcc:name>
                        <si:realListXMLList>
                          <si:valueXMLList>0.5 0.5 0.5 0.5 0.5</si:valueXMLList>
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
        <dcc:result refType="gp_measuringResult2 calcart_signal-error">
          <dcc:name>
            <dcc:content lang="zh">输出信号误差</dcc:content>
            <dcc:content lang="en">Error of the signal</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:list refType="gp_table2">
              <dcc:quantity refType="basic_calibrationValue">
                <dcc:name>
                  <dcc:content lang="zh">温度点</dcc:content>
                  <dcc:content lang="en">Calibration point</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>-25 0 40 80 120</si:valueXMLList>
                  <si:unitXMLList>\degreecelsius</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:quantity refType="calcart_signal-error">
                <dcc:name>
                  <dcc:content lang="zh">输出信号误差</dcc:content>
                  <dcc:content lang="en">Error of the signal</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>140 106 31.5 10.3 4.0</si:valueXMLList>
                  <si:unitXMLList>\ohm</si:unitXMLList>
                  <si:expandedUncXMLList>
                    <si:uncertaintyXMLList>360 72 9.4 3.0 2.4</si:uncertaintyXMLList>
                    <si:coverageFactorXMLList>2.00 2.00 2.00 2.00 2.00</si:coverageFactorXMLList>
                    <si:coverageProbabilityXMLList>0.95 0.95 0.95 0.95 0.95</si:coverageProbabilityXMLList>
                  </si:expandedUncXMLList>
                </si:realListXMLList>
              </dcc:quantity>
            </dcc:list>
          </dcc:data>
        </dcc:result>
        <dcc:result refType="gp_measuringResult3 calcart_fit">
          <dcc:name>
            <dcc:content lang="zh">拟合曲线给出的误差</dcc:content>
            <dcc:content lang="en">Error by the fitted curve</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:list refType="gp_table3">
              <dcc:quantity refType="basic_calibrationValue">
                <dcc:name>
                  <dcc:content lang="zh">温度点</dcc:content>
                  <dcc:content lang="en">Calibration point</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>-25 0 40 80 120</si:valueXMLList>
                  <si:unitXMLList>\degreecelsius</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:quantity refType="calcart_fit">
                <dcc:name>
                  <dcc:content lang="zh">拟合曲线给出的误差</dcc:content>
                  <dcc:content lang="en">Error by the fitted curve</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>-0.015 -0.059 -0.148 -0.256 -0.39</si:valueXMLList>
                  <si:unitXMLList>\kelvin</si:unitXMLList>
                  <si:expandedUncXMLList>
                    <si:uncertaintyXMLList>0.045 0.049 0.054 0.093 0.22</si:uncertaintyXMLList>
                    <si:coverageFactorXMLList>2.00 2.00 2.00 2.00 2.00</si:coverageFactorXMLList>
                    <si:coverageProbabilityXMLList>0.95 0.95 0.95 0.95 0.95</si:coverageProbabilityXMLList>
                  </si:expandedUncXMLList>
                </si:realListXMLList>
              </dcc:quantity>
            </dcc:list>
          </dcc:data>
        </dcc:result>
        <dcc:result refType="gp_measuringResult4 calcart_residual">
          <dcc:name>
            <dcc:content lang="zh">拟合残差</dcc:content>
            <dcc:content lang="en">Residual of the fit</dcc:content>
          </dcc:name>
          <dcc:data>
            <dcc:list refType="gp_table4">
              <dcc:quantity refType="basic_calibrationValue">
                <dcc:name>
                  <dcc:content lang="zh">温度点</dcc:content>
                  <dcc:content lang="en">Calibration point</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>-25 0 40 80 120</si:valueXMLList>
                  <si:unitXMLList>\degreecelsius</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:quantity refType="calcart_residual">
                <dcc:name>
                  <dcc:content lang="zh">拟合残差</dcc:content>
                  <dcc:content lang="en">Residual of the fit</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>0.0000 0.0000 0.0000 0.0000 0.000</si:valueXMLList>
                  <si:unitXMLList>\kelvin</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
            </dcc:list>
          </dcc:data>
        </dcc:result>
        <dcc:result refType="calcart_characteristic">
          <dcc:name>
            <dcc:content lang="zh">拟合特性</dcc:content>
            <dcc:content lang="en">Fitted characteristic</dcc:content>
          </dcc:name>
          <dcc:description>
            <dcc:content lang="zh">Steinhart-Hart 方程：1/T = a + b·ln R + c·(ln R)³，T 的单位为 K，R 的单位为 Ω</dcc:content>
            <dcc:content lang="en">Steinhart-Hart: 1/T = a + b·ln R + c·(ln R)³, with T in K and R in Ω</dcc:content>
          </dcc:description>
          <dcc:data>
            <dcc:quantity refType="calcart_coefficienta">
              <dcc:name>
                <dcc:content>a</dcc:content>
              </dcc:name>
              <si:realListXMLList>
                <si:valueXMLList>1.0174728e-03</si:valueXMLList>
                <si:unitXMLList>\kelvin\tothe{-1}</si:unitXMLList>
                <si:expandedUncXMLList>
                  <si:uncertaintyXMLList>9.3e-06</si:uncertaintyXMLList>
                  <si:coverageFactorXMLList>2.00</si:coverageFactorXMLList>
                  <si:coverageProbabilityXMLList>0.95</si:coverageProbabilityXMLList>
                </si:expandedUncXMLList>
              </si:realListXMLList>
            </dcc:quantity>
            <dcc:quantity refType="calcart_coefficientb">
              <dcc:name>
                <dcc:content>b</dcc:content>
              </dcc:name>
              <si:realListXMLList>
                <si:valueXMLList>2.5354970e-04</si:valueXMLList>
                <si:unitXMLList>\kelvin\tothe{-1}</si:unitXMLList>
                <si:expandedUncXMLList>
                  <si:uncertaintyXMLList>1.5e-06</si:uncertaintyXMLList>
                  <si:coverageFactorXMLList>2.00</si:coverageFactorXMLList>
                  <si:coverageProbabilityXMLList>0.95</si:coverageProbabilityXMLList>
                </si:expandedUncXMLList>
              </si:realListXMLList>
            </dcc:quantity>
            <dcc:quantity refType="calcart_coefficientc">
              <dcc:name>
                <dcc:content>c</dcc:content>
              </dcc:name>
              <si:realListXMLList>
                <si:valueXMLList>-6.8266009e-16</si:valueXMLList>
                <si:unitXMLList>\kelvin\tothe{-1}</si:unitXMLList>
                <si:expandedUncXMLList>
                  <si:uncertaintyXMLList>5.6e-09</si:uncertaintyXMLList>
                  <si:coverageFactorXMLList>2.00</si:coverageFactorXMLList>
                  <si:coverageProbabilityXMLList>0.95</si:coverageProbabilityXMLList>
                </si:expandedUncXMLList>
              </si:realListXMLList>
            </dcc:quantity>
            <dcc:list refType="calcart_lookUpTable">
              <dcc:quantity refType="calcart_temperature">
                <dcc:name>
                  <dcc:content lang="zh">温度</dcc:content>
                  <dcc:content lang="en">Temperature</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>-25 -20 -10 0 10 20 30 40 50 60 70 80 90 100 110 120</si:valueXMLList>
                  <si:unitXMLList>\degreecelsius</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:quantity refType="calcart_signal">
                <dcc:name>
                  <dcc:content lang="zh">输出信号</dcc:content>
                  <dcc:content lang="en">Signal</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>144451.6 105533.4 58380.5 33726.5 20253.8 12593.7 8080.0 5333.1 3611.7 2503.9 1773.3 1280.7 941.6 703.8 534.2 411.1</si:valueXMLList>
                  <si:unitXMLList>\ohm</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
              <dcc:quantity refType="calcart_curveUncertainty">
                <dcc:name>
                  <dcc:content lang="zh">曲线的扩展不确定度</dcc:content>
                  <dcc:content lang="en">U of the curve</dcc:content>
                </dcc:name>
                <si:realListXMLList>
                  <si:valueXMLList>0.045 0.041 0.042 0.049 0.055 0.058 0.057 0.054 0.051 0.056 0.072 0.093 0.12 0.15 0.18 0.22</si:valueXMLList>
                  <si:unitXMLList>\kelvin</si:unitXMLList>
                </si:realListXMLList>
              </dcc:quantity>
            </dcc:list>
          </dcc:data>
        </dcc:result>
      </dcc:results>
    </dcc:measurementResult>
  </dcc:measurementResults>
</dcc:digitalCalibrationCertificate>
