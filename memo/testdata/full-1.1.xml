<?xml version="1.0" encoding="UTF-8"?>
<memo:Message
    xmlns:memo="https://DigitalPost.dk/MeMo-1"
    xmlns:dmv="https://motorregister.skat.dk/"
    xmlns:form="http://www.form-online.dk/"
    xmlns:gln="https://www.gs1.dk/gs1-standarder/identifikation/gln-global-location-number/"
    xmlns:grd="https://data.gov.dk/model/core/"
    xmlns:kle="http://kle-online.dk/"
    xmlns:sor="https://services.nsi.dk/en/Services/SOR"
    xmlns:udd="https://www.dst.dk/da/TilSalg/Forskningsservice/Dokumentation/hoejkvalitetsvariable/elevregister-2/udd#"
    memoVersion="1.1" memoSchVersion="1.1.0">
  <memo:MessageHeader>
    <memo:messageType>DIGITALPOST</memo:messageType>
    <memo:messageUUID>5f0c2a9e-7b1d-4c3a-9e55-000000000002</memo:messageUUID>
    <memo:messageID>messageID på plads 3</memo:messageID>
    <memo:messageCode>messageCode på plads 4</memo:messageCode>
    <memo:label>label på plads 5</memo:label>
    <memo:notification>notification på plads 6</memo:notification>
    <memo:additionalNotification>additionalNotification på plads 7</memo:additionalNotification>
    <memo:reply>true</memo:reply>
    <memo:replyByDateTime>2026-03-10T09:15:00Z</memo:replyByDateTime>
    <memo:doNotDeliverUntilDate>2026-03-02</memo:doNotDeliverUntilDate>
    <memo:mandatory>true</memo:mandatory>
    <memo:legalNotification>false</memo:legalNotification>
    <memo:postType>MYNDIGHEDSPOST</memo:postType>
    <memo:Sender>
      <memo:senderID>12345678</memo:senderID>
      <memo:idType>CVR</memo:idType>
      <memo:idTypeLabel>idTypeLabel på plads 16</memo:idTypeLabel>
      <memo:label>label på plads 17</memo:label>
      <memo:AttentionData>
        <memo:AttentionPerson>
          <memo:personID>personID på plads 18</memo:personID>
          <memo:label>label på plads 19</memo:label>
        </memo:AttentionPerson>
        <grd:ProductionUnit>
          <grd:productionUnitNumber>1000000020</grd:productionUnitNumber>
          <grd:productionUnitName>productionUnitName på plads 21</grd:productionUnitName>
        </grd:ProductionUnit>
        <gln:GlobalLocationNumber>
          <gln:globalLocationNumber>5790000000022</gln:globalLocationNumber>
          <gln:location>location på plads 23</gln:location>
        </gln:GlobalLocationNumber>
        <memo:EMail>
          <memo:emailAddress>emailAddress på plads 24</memo:emailAddress>
          <memo:relatedAgent>relatedAgent på plads 25</memo:relatedAgent>
        </memo:EMail>
        <grd:SEnumber>
          <grd:seNumber>seNumber på plads 26</grd:seNumber>
          <grd:companyName>companyName på plads 27</grd:companyName>
        </grd:SEnumber>
        <memo:Telephone>
          <memo:telephoneNumber>telephoneNumber på plads 28</memo:telephoneNumber>
          <memo:relatedAgent>relatedAgent på plads 29</memo:relatedAgent>
        </memo:Telephone>
        <grd:EID>
          <grd:eID>eID på plads 30</grd:eID>
          <grd:label>label på plads 31</grd:label>
        </grd:EID>
        <memo:ContentResponsible>
          <memo:contentResponsibleID>contentResponsibleID på plads 32</memo:contentResponsibleID>
          <memo:label>label på plads 33</memo:label>
        </memo:ContentResponsible>
        <memo:GeneratingSystem>
          <memo:generatingSystemID>generatingSystemID på plads 34</memo:generatingSystemID>
          <memo:label>label på plads 35</memo:label>
        </memo:GeneratingSystem>
        <sor:SORdata>
          <sor:sorIdentifier>sorIdentifier på plads 36</sor:sorIdentifier>
          <sor:entryName>entryName på plads 37</sor:entryName>
        </sor:SORdata>
        <grd:Address>
          <grd:id>id på plads 38</grd:id>
          <grd:addressLabel>addressLabel på plads 39</grd:addressLabel>
          <grd:houseNumber>houseNumber på plads 40</grd:houseNumber>
          <grd:door>door på plads 41</grd:door>
          <grd:floor>floor på plads 42</grd:floor>
          <grd:co>co på plads 43</grd:co>
          <grd:zipCode>zipCode på plads 44</grd:zipCode>
          <grd:city>city på plads 45</grd:city>
          <grd:country>country på plads 46</grd:country>
          <grd:AddressPoint>
            <grd:geographicEastingMeasure>geographicEastingMeasure på plads 47</grd:geographicEastingMeasure>
            <grd:geographicNorthingMeasure>geographicNorthingMeasure på plads 48</grd:geographicNorthingMeasure>
            <grd:geographicHeightMeasure>geographicHeightMeasure på plads 49</grd:geographicHeightMeasure>
          </grd:AddressPoint>
        </grd:Address>
        <grd:UnstructuredAddress>
          <grd:unstructured>unstructured på plads 50</grd:unstructured>
        </grd:UnstructuredAddress>
      </memo:AttentionData>
      <memo:ContactPoint>
        <memo:contactGroup>contactGroup på plads 51</memo:contactGroup>
        <memo:contactPointID>5f0c2a9e-7b1d-4c3a-9e55-000000000052</memo:contactPointID>
        <memo:label>label på plads 53</memo:label>
        <memo:ContactInfo>
          <memo:label>label på plads 54</memo:label>
          <memo:value>value på plads 55</memo:value>
        </memo:ContactInfo>
        <memo:ContactInfo>
          <memo:label>label på plads 56</memo:label>
          <memo:value>value på plads 57</memo:value>
        </memo:ContactInfo>
      </memo:ContactPoint>
    </memo:Sender>
    <memo:Recipient>
      <memo:recipientID>87654321</memo:recipientID>
      <memo:idType>CVR</memo:idType>
      <memo:idTypeLabel>idTypeLabel på plads 60</memo:idTypeLabel>
      <memo:label>label på plads 61</memo:label>
      <memo:AttentionData>
        <memo:AttentionPerson>
          <memo:personID>personID på plads 62</memo:personID>
          <memo:label>label på plads 63</memo:label>
        </memo:AttentionPerson>
        <grd:ProductionUnit>
          <grd:productionUnitNumber>1000000064</grd:productionUnitNumber>
          <grd:productionUnitName>productionUnitName på plads 65</grd:productionUnitName>
        </grd:ProductionUnit>
        <gln:GlobalLocationNumber>
          <gln:globalLocationNumber>5790000000066</gln:globalLocationNumber>
          <gln:location>location på plads 67</gln:location>
        </gln:GlobalLocationNumber>
        <memo:EMail>
          <memo:emailAddress>emailAddress på plads 68</memo:emailAddress>
          <memo:relatedAgent>relatedAgent på plads 69</memo:relatedAgent>
        </memo:EMail>
        <grd:SEnumber>
          <grd:seNumber>seNumber på plads 70</grd:seNumber>
          <grd:companyName>companyName på plads 71</grd:companyName>
        </grd:SEnumber>
        <memo:Telephone>
          <memo:telephoneNumber>telephoneNumber på plads 72</memo:telephoneNumber>
          <memo:relatedAgent>relatedAgent på plads 73</memo:relatedAgent>
        </memo:Telephone>
        <grd:EID>
          <grd:eID>eID på plads 74</grd:eID>
          <grd:label>label på plads 75</grd:label>
        </grd:EID>
        <memo:ContentResponsible>
          <memo:contentResponsibleID>contentResponsibleID på plads 76</memo:contentResponsibleID>
          <memo:label>label på plads 77</memo:label>
        </memo:ContentResponsible>
        <memo:GeneratingSystem>
          <memo:generatingSystemID>generatingSystemID på plads 78</memo:generatingSystemID>
          <memo:label>label på plads 79</memo:label>
        </memo:GeneratingSystem>
        <sor:SORdata>
          <sor:sorIdentifier>sorIdentifier på plads 80</sor:sorIdentifier>
          <sor:entryName>entryName på plads 81</sor:entryName>
        </sor:SORdata>
        <grd:Address>
          <grd:id>id på plads 82</grd:id>
          <grd:addressLabel>addressLabel på plads 83</grd:addressLabel>
          <grd:houseNumber>houseNumber på plads 84</grd:houseNumber>
          <grd:door>door på plads 85</grd:door>
          <grd:floor>floor på plads 86</grd:floor>
          <grd:co>co på plads 87</grd:co>
          <grd:zipCode>zipCode på plads 88</grd:zipCode>
          <grd:city>city på plads 89</grd:city>
          <grd:country>country på plads 90</grd:country>
          <grd:AddressPoint>
            <grd:geographicEastingMeasure>geographicEastingMeasure på plads 91</grd:geographicEastingMeasure>
            <grd:geographicNorthingMeasure>geographicNorthingMeasure på plads 92</grd:geographicNorthingMeasure>
            <grd:geographicHeightMeasure>geographicHeightMeasure på plads 93</grd:geographicHeightMeasure>
          </grd:AddressPoint>
        </grd:Address>
        <grd:UnstructuredAddress>
          <grd:unstructured>unstructured på plads 94</grd:unstructured>
        </grd:UnstructuredAddress>
      </memo:AttentionData>
      <memo:ContactPoint>
        <memo:contactGroup>contactGroup på plads 95</memo:contactGroup>
        <memo:contactPointID>5f0c2a9e-7b1d-4c3a-9e55-000000000096</memo:contactPointID>
        <memo:label>label på plads 97</memo:label>
        <memo:ContactInfo>
          <memo:label>label på plads 98</memo:label>
          <memo:value>value på plads 99</memo:value>
        </memo:ContactInfo>
        <memo:ContactInfo>
          <memo:label>label på plads 100</memo:label>
          <memo:value>value på plads 101</memo:value>
        </memo:ContactInfo>
      </memo:ContactPoint>
    </memo:Recipient>
    <memo:ContentData>
      <grd:CPRdata>
        <grd:cprNumber>0000000001</grd:cprNumber>
        <grd:name>name på plads 103</grd:name>
      </grd:CPRdata>
      <grd:CVRdata>
        <grd:cvrNumber>55667788</grd:cvrNumber>
        <grd:companyName>companyName på plads 105</grd:companyName>
      </grd:CVRdata>
      <dmv:MotorVehicle>
        <dmv:licenseNumber>KB12345</dmv:licenseNumber>
        <dmv:chassisNumber>chassisNumber på plads 107</dmv:chassisNumber>
      </dmv:MotorVehicle>
      <grd:PropertyNumber>
        <grd:propertyNumber>propertyNumber på plads 108</grd:propertyNumber>
      </grd:PropertyNumber>
      <memo:CaseID>
        <memo:caseID>caseID på plads 109</memo:caseID>
        <memo:caseSystem>caseSystem på plads 110</memo:caseSystem>
      </memo:CaseID>
      <kle:KLEdata>
        <kle:subjectKey>subjectKey på plads 111</kle:subjectKey>
        <kle:version>version på plads 112</kle:version>
        <kle:activityFacet>activityFacet på plads 113</kle:activityFacet>
        <kle:label>label på plads 114</kle:label>
      </kle:KLEdata>
      <form:FORMdata>
        <form:taskKey>taskKey på plads 115</form:taskKey>
        <form:version>version på plads 116</form:version>
        <form:activityFacet>activityFacet på plads 117</form:activityFacet>
        <form:label>label på plads 118</form:label>
      </form:FORMdata>
      <grd:ProductionUnit>
        <grd:productionUnitNumber>1000000119</grd:productionUnitNumber>
        <grd:productionUnitName>productionUnitName på plads 120</grd:productionUnitName>
      </grd:ProductionUnit>
      <udd:Education>
        <udd:educationCode>educationCode på plads 121</udd:educationCode>
        <udd:educationName>educationName på plads 122</udd:educationName>
      </udd:Education>
      <grd:Address>
        <grd:id>id på plads 123</grd:id>
        <grd:addressLabel>addressLabel på plads 124</grd:addressLabel>
        <grd:houseNumber>houseNumber på plads 125</grd:houseNumber>
        <grd:door>door på plads 126</grd:door>
        <grd:floor>floor på plads 127</grd:floor>
        <grd:co>co på plads 128</grd:co>
        <grd:zipCode>zipCode på plads 129</grd:zipCode>
        <grd:city>city på plads 130</grd:city>
        <grd:country>country på plads 131</grd:country>
        <grd:AddressPoint>
          <grd:geographicEastingMeasure>geographicEastingMeasure på plads 132</grd:geographicEastingMeasure>
          <grd:geographicNorthingMeasure>geographicNorthingMeasure på plads 133</grd:geographicNorthingMeasure>
          <grd:geographicHeightMeasure>geographicHeightMeasure på plads 134</grd:geographicHeightMeasure>
        </grd:AddressPoint>
      </grd:Address>
      <grd:UnstructuredAddress>
        <grd:unstructured>unstructured på plads 135</grd:unstructured>
      </grd:UnstructuredAddress>
      <memo:AdditionalContentData>
        <memo:contentDataType>contentDataType på plads 136</memo:contentDataType>
        <memo:contentDataName>contentDataName på plads 137</memo:contentDataName>
        <memo:contentDataValue>contentDataValue på plads 138</memo:contentDataValue>
      </memo:AdditionalContentData>
    </memo:ContentData>
    <memo:ForwardData>
      <memo:messageUUID>5f0c2a9e-7b1d-4c3a-9e55-000000000139</memo:messageUUID>
      <memo:originalMessageDateTime>2026-03-01T20:15:00Z</memo:originalMessageDateTime>
      <memo:originalSender>originalSender på plads 141</memo:originalSender>
      <memo:originalContentResponsible>originalContentResponsible på plads 142</memo:originalContentResponsible>
      <memo:contactPointID>5f0c2a9e-7b1d-4c3a-9e55-000000000143</memo:contactPointID>
      <memo:comment>comment på plads 144</memo:comment>
    </memo:ForwardData>
    <memo:ReplyData>
      <memo:messageID>messageID på plads 145</memo:messageID>
      <memo:messageUUID>5f0c2a9e-7b1d-4c3a-9e55-000000000146</memo:messageUUID>
      <memo:replyUUID>5f0c2a9e-7b1d-4c3a-9e55-000000000147</memo:replyUUID>
      <memo:senderID>12345678</memo:senderID>
      <memo:recipientID>87654321</memo:recipientID>
      <memo:caseID>caseID på plads 150</memo:caseID>
      <memo:contactPointID>5f0c2a9e-7b1d-4c3a-9e55-000000000151</memo:contactPointID>
      <memo:generatingSystemID>generatingSystemID på plads 152</memo:generatingSystemID>
      <memo:comment>comment på plads 153</memo:comment>
      <memo:AdditionalReplyData>
        <memo:label>label på plads 154</memo:label>
        <memo:value>value på plads 155</memo:value>
      </memo:AdditionalReplyData>
      <memo:AdditionalReplyData>
        <memo:label>label på plads 156</memo:label>
        <memo:value>value på plads 157</memo:value>
      </memo:AdditionalReplyData>
    </memo:ReplyData>
  </memo:MessageHeader>
  <memo:MessageBody>
    <memo:createdDateTime>2026-03-19T14:15:00Z</memo:createdDateTime>
    <memo:MainDocument>
      <memo:mainDocumentID>mainDocumentID på plads 159</memo:mainDocumentID>
      <memo:label>label på plads 160</memo:label>
      <memo:File>
        <memo:encodingFormat>application/pdf</memo:encodingFormat>
        <memo:filename>afgørelse.pdf</memo:filename>
        <memo:language>da</memo:language>
        <memo:content>JVBERi0xLjcgYWZnw7hyZWxzZQolJUVPRg==</memo:content>
      </memo:File>
      <memo:Action>
        <memo:label>label på plads 165</memo:label>
        <memo:actionCode>INFORMATION</memo:actionCode>
        <memo:startDateTime>2026-03-28T23:15:00Z</memo:startDateTime>
        <memo:endDateTime>2026-03-01T00:15:00Z</memo:endDateTime>
        <memo:Reservation>
          <memo:description>description på plads 169</memo:description>
          <memo:reservationUUID>5f0c2a9e-7b1d-4c3a-9e55-000000000170</memo:reservationUUID>
          <memo:abstract>abstract på plads 171</memo:abstract>
          <memo:location>location på plads 172</memo:location>
          <memo:startDateTime>2026-03-06T05:15:00Z</memo:startDateTime>
          <memo:endDateTime>2026-03-07T06:15:00Z</memo:endDateTime>
          <memo:organizerMail>organizerMail på plads 175</memo:organizerMail>
          <memo:organizerName>organizerName på plads 176</memo:organizerName>
        </memo:Reservation>
      </memo:Action>
      <memo:Action>
        <memo:label>label på plads 177</memo:label>
        <memo:actionCode>INFORMATION</memo:actionCode>
        <memo:startDateTime>2026-03-12T11:15:00Z</memo:startDateTime>
        <memo:endDateTime>2026-03-13T12:15:00Z</memo:endDateTime>
        <memo:EntryPoint>
          <memo:url>https://korsbaek.example/sag?id=181&amp;trin=2</memo:url>
        </memo:EntryPoint>
      </memo:Action>
    </memo:MainDocument>
    <memo:AdditionalDocument>
      <memo:additionalDocumentID>additionalDocumentID på plads 182</memo:additionalDocumentID>
      <memo:label>label på plads 183</memo:label>
      <memo:File>
        <memo:encodingFormat>text/html</memo:encodingFormat>
        <memo:filename>klagevejledning.html</memo:filename>
        <memo:language>da</memo:language>
        <memo:content>PHA+U8OlZGFuIGtsYWdlciBkdS48L3A+</memo:content>
      </memo:File>
      <memo:Action>
        <memo:label>label på plads 188</memo:label>
        <memo:actionCode>INFORMATION</memo:actionCode>
        <memo:startDateTime>2026-03-23T22:15:00Z</memo:startDateTime>
        <memo:endDateTime>2026-03-24T23:15:00Z</memo:endDateTime>
        <memo:Reservation>
          <memo:description>description på plads 192</memo:description>
          <memo:reservationUUID>5f0c2a9e-7b1d-4c3a-9e55-000000000193</memo:reservationUUID>
          <memo:abstract>abstract på plads 194</memo:abstract>
          <memo:location>location på plads 195</memo:location>
          <memo:startDateTime>2026-03-01T04:15:00Z</memo:startDateTime>
          <memo:endDateTime>2026-03-02T05:15:00Z</memo:endDateTime>
          <memo:organizerMail>organizerMail på plads 198</memo:organizerMail>
          <memo:organizerName>organizerName på plads 199</memo:organizerName>
        </memo:Reservation>
      </memo:Action>
      <memo:Action>
        <memo:label>label på plads 200</memo:label>
        <memo:actionCode>INFORMATION</memo:actionCode>
        <memo:startDateTime>2026-03-07T10:15:00Z</memo:startDateTime>
        <memo:endDateTime>2026-03-08T11:15:00Z</memo:endDateTime>
        <memo:EntryPoint>
          <memo:url>https://korsbaek.example/sag?id=204&amp;trin=2</memo:url>
        </memo:EntryPoint>
      </memo:Action>
    </memo:AdditionalDocument>
    <memo:TechnicalDocument>
      <memo:technicalDocumentID>technicalDocumentID på plads 205</memo:technicalDocumentID>
      <memo:label>label på plads 206</memo:label>
      <memo:File>
        <memo:encodingFormat>application/json</memo:encodingFormat>
        <memo:filename>sag.json</memo:filename>
        <memo:language>da</memo:language>
        <memo:content>eyJzYWciOiAxN30=</memo:content>
      </memo:File>
    </memo:TechnicalDocument>
  </memo:MessageBody>
</memo:Message>
