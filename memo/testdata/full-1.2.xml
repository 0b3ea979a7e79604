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
    memoVersion="1.2">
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
      <memo:label>label på plads 16</memo:label>
      <memo:AttentionData>
        <memo:AttentionPerson>
          <memo:personID>personID på plads 17</memo:personID>
          <memo:label>label på plads 18</memo:label>
        </memo:AttentionPerson>
        <grd:ProductionUnit>
          <grd:productionUnitNumber>1000000019</grd:productionUnitNumber>
          <grd:productionUnitName>productionUnitName på plads 20</grd:productionUnitName>
        </grd:ProductionUnit>
        <gln:GlobalLocationNumber>
          <gln:globalLocationNumber>5790000000021</gln:globalLocationNumber>
          <gln:location>location på plads 22</gln:location>
        </gln:GlobalLocationNumber>
        <memo:EMail>
          <memo:emailAddress>emailAddress på plads 23</memo:emailAddress>
          <memo:relatedAgent>relatedAgent på plads 24</memo:relatedAgent>
        </memo:EMail>
        <grd:SEnumber>
          <grd:seNumber>seNumber på plads 25</grd:seNumber>
          <grd:companyName>companyName på plads 26</grd:companyName>
        </grd:SEnumber>
        <memo:Telephone>
          <memo:telephoneNumber>telephoneNumber på plads 27</memo:telephoneNumber>
          <memo:relatedAgent>relatedAgent på plads 28</memo:relatedAgent>
        </memo:Telephone>
        <grd:EID>
          <grd:eID>eID på plads 29</grd:eID>
          <grd:label>label på plads 30</grd:label>
        </grd:EID>
        <memo:ContentResponsible>
          <memo:contentResponsibleID>contentResponsibleID på plads 31</memo:contentResponsibleID>
          <memo:label>label på plads 32</memo:label>
        </memo:ContentResponsible>
        <memo:GeneratingSystem>
          <memo:generatingSystemID>generatingSystemID på plads 33</memo:generatingSystemID>
          <memo:label>label på plads 34</memo:label>
        </memo:GeneratingSystem>
        <sor:SORdata>
          <sor:sorIdentifier>sorIdentifier på plads 35</sor:sorIdentifier>
          <sor:entryName>entryName på plads 36</sor:entryName>
        </sor:SORdata>
        <grd:Address>
          <grd:id>id på plads 37</grd:id>
          <grd:addressLabel>addressLabel på plads 38</grd:addressLabel>
          <grd:houseNumber>houseNumber på plads 39</grd:houseNumber>
          <grd:door>door på plads 40</grd:door>
          <grd:floor>floor på plads 41</grd:floor>
          <grd:co>co på plads 42</grd:co>
          <grd:zipCode>zipCode på plads 43</grd:zipCode>
          <grd:city>city på plads 44</grd:city>
          <grd:country>country på plads 45</grd:country>
          <grd:AddressPoint>
            <grd:geographicEastingMeasure>geographicEastingMeasure på plads 46</grd:geographicEastingMeasure>
            <grd:geographicNorthingMeasure>geographicNorthingMeasure på plads 47</grd:geographicNorthingMeasure>
            <grd:geographicHeightMeasure>geographicHeightMeasure på plads 48</grd:geographicHeightMeasure>
          </grd:AddressPoint>
        </grd:Address>
        <grd:UnstructuredAddress>
          <grd:unstructured>unstructured på plads 49</grd:unstructured>
        </grd:UnstructuredAddress>
      </memo:AttentionData>
      <memo:ContactPoint>
        <memo:contactGroup>contactGroup på plads 50</memo:contactGroup>
        <memo:contactPointID>5f0c2a9e-7b1d-4c3a-9e55-000000000051</memo:contactPointID>
        <memo:label>label på plads 52</memo:label>
        <memo:ContactInfo>
          <memo:label>label på plads 53</memo:label>
          <memo:value>value på plads 54</memo:value>
        </memo:ContactInfo>
        <memo:ContactInfo>
          <memo:label>label på plads 55</memo:label>
          <memo:value>value på plads 56</memo:value>
        </memo:ContactInfo>
      </memo:ContactPoint>
      <memo:Representative>
        <memo:representativeID>11223344</memo:representativeID>
        <memo:idType>CVR</memo:idType>
        <memo:label>label på plads 59</memo:label>
      </memo:Representative>
    </memo:Sender>
    <memo:Recipient>
      <memo:recipientID>87654321</memo:recipientID>
      <memo:idType>CVR</memo:idType>
      <memo:label>label på plads 62</memo:label>
      <memo:AttentionData>
        <memo:AttentionPerson>
          <memo:personID>personID på plads 63</memo:personID>
          <memo:label>label på plads 64</memo:label>
        </memo:AttentionPerson>
        <grd:ProductionUnit>
          <grd:productionUnitNumber>1000000065</grd:productionUnitNumber>
          <grd:productionUnitName>productionUnitName på plads 66</grd:productionUnitName>
        </grd:ProductionUnit>
        <gln:GlobalLocationNumber>
          <gln:globalLocationNumber>5790000000067</gln:globalLocationNumber>
          <gln:location>location på plads 68</gln:location>
        </gln:GlobalLocationNumber>
        <memo:EMail>
          <memo:emailAddress>emailAddress på plads 69</memo:emailAddress>
          <memo:relatedAgent>relatedAgent på plads 70</memo:relatedAgent>
        </memo:EMail>
        <grd:SEnumber>
          <grd:seNumber>seNumber på plads 71</grd:seNumber>
          <grd:companyName>companyName på plads 72</grd:companyName>
        </grd:SEnumber>
        <memo:Telephone>
          <memo:telephoneNumber>telephoneNumber på plads 73</memo:telephoneNumber>
          <memo:relatedAgent>relatedAgent på plads 74</memo:relatedAgent>
        </memo:Telephone>
        <grd:EID>
          <grd:eID>eID på plads 75</grd:eID>
          <grd:label>label på plads 76</grd:label>
        </grd:EID>
        <memo:ContentResponsible>
          <memo:contentResponsibleID>contentResponsibleID på plads 77</memo:contentResponsibleID>
          <memo:label>label på plads 78</memo:label>
        </memo:ContentResponsible>
        <memo:GeneratingSystem>
          <memo:generatingSystemID>generatingSystemID på plads 79</memo:generatingSystemID>
          <memo:label>label på plads 80</memo:label>
        </memo:GeneratingSystem>
        <sor:SORdata>
          <sor:sorIdentifier>sorIdentifier på plads 81</sor:sorIdentifier>
          <sor:entryName>entryName på plads 82</sor:entryName>
        </sor:SORdata>
        <grd:Address>
          <grd:id>id på plads 83</grd:id>
          <grd:addressLabel>addressLabel på plads 84</grd:addressLabel>
          <grd:houseNumber>houseNumber på plads 85</grd:houseNumber>
          <grd:door>door på plads 86</grd:door>
          <grd:floor>floor på plads 87</grd:floor>
          <grd:co>co på plads 88</grd:co>
          <grd:zipCode>zipCode på plads 89</grd:zipCode>
          <grd:city>city på plads 90</grd:city>
          <grd:country>country på plads 91</grd:country>
          <grd:AddressPoint>
            <grd:geographicEastingMeasure>geographicEastingMeasure på plads 92</grd:geographicEastingMeasure>
            <grd:geographicNorthingMeasure>geographicNorthingMeasure på plads 93</grd:geographicNorthingMeasure>
            <grd:geographicHeightMeasure>geographicHeightMeasure på plads 94</grd:geographicHeightMeasure>
          </grd:AddressPoint>
        </grd:Address>
        <grd:UnstructuredAddress>
          <grd:unstructured>unstructured på plads 95</grd:unstructured>
        </grd:UnstructuredAddress>
      </memo:AttentionData>
      <memo:ContactPoint>
        <memo:contactGroup>contactGroup på plads 96</memo:contactGroup>
        <memo:contactPointID>5f0c2a9e-7b1d-4c3a-9e55-000000000097</memo:contactPointID>
        <memo:label>label på plads 98</memo:label>
        <memo:ContactInfo>
          <memo:label>label på plads 99</memo:label>
          <memo:value>value på plads 100</memo:value>
        </memo:ContactInfo>
        <memo:ContactInfo>
          <memo:label>label på plads 101</memo:label>
          <memo:value>value på plads 102</memo:value>
        </memo:ContactInfo>
      </memo:ContactPoint>
    </memo:Recipient>
    <memo:ContentData>
      <grd:CPRdata>
        <grd:cprNumber>0000000001</grd:cprNumber>
        <grd:name>name på plads 104</grd:name>
      </grd:CPRdata>
      <grd:CVRdata>
        <grd:cvrNumber>55667788</grd:cvrNumber>
        <grd:companyName>companyName på plads 106</grd:companyName>
      </grd:CVRdata>
      <dmv:MotorVehicle>
        <dmv:licenseNumber>KB12345</dmv:licenseNumber>
        <dmv:chassisNumber>chassisNumber på plads 108</dmv:chassisNumber>
      </dmv:MotorVehicle>
      <grd:PropertyNumber>
        <grd:propertyNumber>propertyNumber på plads 109</grd:propertyNumber>
      </grd:PropertyNumber>
      <memo:CaseID>
        <memo:caseID>caseID på plads 110</memo:caseID>
        <memo:caseSystem>caseSystem på plads 111</memo:caseSystem>
      </memo:CaseID>
      <kle:KLEdata>
        <kle:subjectKey>subjectKey på plads 112</kle:subjectKey>
        <kle:version>version på plads 113</kle:version>
        <kle:activityFacet>activityFacet på plads 114</kle:activityFacet>
        <kle:label>label på plads 115</kle:label>
      </kle:KLEdata>
      <form:FORMdata>
        <form:taskKey>taskKey på plads 116</form:taskKey>
        <form:version>version på plads 117</form:version>
        <form:activityFacet>activityFacet på plads 118</form:activityFacet>
        <form:label>label på plads 119</form:label>
      </form:FORMdata>
      <grd:ProductionUnit>
        <grd:productionUnitNumber>1000000120</grd:productionUnitNumber>
        <grd:productionUnitName>productionUnitName på plads 121</grd:productionUnitName>
      </grd:ProductionUnit>
      <udd:Education>
        <udd:educationCode>educationCode på plads 122</udd:educationCode>
        <udd:educationName>educationName på plads 123</udd:educationName>
      </udd:Education>
      <grd:Address>
        <grd:id>id på plads 124</grd:id>
        <grd:addressLabel>addressLabel på plads 125</grd:addressLabel>
        <grd:houseNumber>houseNumber på plads 126</grd:houseNumber>
        <grd:door>door på plads 127</grd:door>
        <grd:floor>floor på plads 128</grd:floor>
        <grd:co>co på plads 129</grd:co>
        <grd:zipCode>zipCode på plads 130</grd:zipCode>
        <grd:city>city på plads 131</grd:city>
        <grd:country>country på plads 132</grd:country>
        <grd:AddressPoint>
          <grd:geographicEastingMeasure>geographicEastingMeasure på plads 133</grd:geographicEastingMeasure>
          <grd:geographicNorthingMeasure>geographicNorthingMeasure på plads 134</grd:geographicNorthingMeasure>
          <grd:geographicHeightMeasure>geographicHeightMeasure på plads 135</grd:geographicHeightMeasure>
        </grd:AddressPoint>
      </grd:Address>
      <grd:UnstructuredAddress>
        <grd:unstructured>unstructured på plads 136</grd:unstructured>
      </grd:UnstructuredAddress>
      <memo:AdditionalContentData>
        <memo:contentDataType>contentDataType på plads 137</memo:contentDataType>
        <memo:contentDataName>contentDataName på plads 138</memo:contentDataName>
        <memo:contentDataValue>contentDataValue på plads 139</memo:contentDataValue>
      </memo:AdditionalContentData>
    </memo:ContentData>
    <memo:ForwardData>
      <memo:messageUUID>5f0c2a9e-7b1d-4c3a-9e55-000000000140</memo:messageUUID>
      <memo:originalMessageDateTime>2026-03-02T21:15:00Z</memo:originalMessageDateTime>
      <memo:originalSender>originalSender på plads 142</memo:originalSender>
      <memo:originalContentResponsible>originalContentResponsible på plads 143</memo:originalContentResponsible>
      <memo:originalRepresentative>originalRepresentative på plads 144</memo:originalRepresentative>
      <memo:contactPointID>5f0c2a9e-7b1d-4c3a-9e55-000000000145</memo:contactPointID>
      <memo:comment>comment på plads 146</memo:comment>
    </memo:ForwardData>
    <memo:ReplyData>
      <memo:messageID>messageID på plads 147</memo:messageID>
      <memo:messageUUID>5f0c2a9e-7b1d-4c3a-9e55-000000000148</memo:messageUUID>
      <memo:replyUUID>5f0c2a9e-7b1d-4c3a-9e55-000000000149</memo:replyUUID>
      <memo:senderID>12345678</memo:senderID>
      <memo:recipientID>87654321</memo:recipientID>
      <memo:caseID>caseID på plads 152</memo:caseID>
      <memo:contactPointID>5f0c2a9e-7b1d-4c3a-9e55-000000000153</memo:contactPointID>
      <memo:generatingSystemID>generatingSystemID på plads 154</memo:generatingSystemID>
      <memo:comment>comment på plads 155</memo:comment>
      <memo:AdditionalReplyData>
        <memo:label>label på plads 156</memo:label>
        <memo:value>value på plads 157</memo:value>
      </memo:AdditionalReplyData>
      <memo:AdditionalReplyData>
        <memo:label>label på plads 158</memo:label>
        <memo:value>value på plads 159</memo:value>
      </memo:AdditionalReplyData>
    </memo:ReplyData>
  </memo:MessageHeader>
  <memo:MessageBody>
    <memo:createdDateTime>2026-03-21T16:15:00Z</memo:createdDateTime>
    <memo:MainDocument>
      <memo:mainDocumentID>mainDocumentID på plads 161</memo:mainDocumentID>
      <memo:label>label på plads 162</memo:label>
      <memo:File>
        <memo:encodingFormat>application/pdf</memo:encodingFormat>
        <memo:filename>afgørelse.pdf</memo:filename>
        <memo:language>da</memo:language>
        <memo:content>JVBERi0xLjcgYWZnw7hyZWxzZQolJUVPRg==</memo:content>
      </memo:File>
      <memo:Action>
        <memo:label>label på plads 167</memo:label>
        <memo:actionCode>INFORMATION</memo:actionCode>
        <memo:startDateTime>2026-03-02T01:15:00Z</memo:startDateTime>
        <memo:endDateTime>2026-03-03T02:15:00Z</memo:endDateTime>
        <memo:Reservation>
          <memo:description>description på plads 171</memo:description>
          <memo:reservationUUID>5f0c2a9e-7b1d-4c3a-9e55-000000000172</memo:reservationUUID>
          <memo:abstract>abstract på plads 173</memo:abstract>
          <memo:location>location på plads 174</memo:location>
          <memo:startDateTime>2026-03-08T07:15:00Z</memo:startDateTime>
          <memo:endDateTime>2026-03-09T08:15:00Z</memo:endDateTime>
          <memo:organizerMail>organizerMail på plads 177</memo:organizerMail>
          <memo:organizerName>organizerName på plads 178</memo:organizerName>
        </memo:Reservation>
      </memo:Action>
      <memo:Action>
        <memo:label>label på plads 179</memo:label>
        <memo:actionCode>INFORMATION</memo:actionCode>
        <memo:startDateTime>2026-03-14T13:15:00Z</memo:startDateTime>
        <memo:endDateTime>2026-03-15T14:15:00Z</memo:endDateTime>
        <memo:EntryPoint>
          <memo:url>https://korsbaek.example/sag?id=183&amp;trin=2</memo:url>
        </memo:EntryPoint>
      </memo:Action>
    </memo:MainDocument>
    <memo:AdditionalDocument>
      <memo:additionalDocumentID>additionalDocumentID på plads 184</memo:additionalDocumentID>
      <memo:label>label på plads 185</memo:label>
      <memo:File>
        <memo:encodingFormat>text/html</memo:encodingFormat>
        <memo:filename>klagevejledning.html</memo:filename>
        <memo:language>da</memo:language>
        <memo:content>PHA+U8OlZGFuIGtsYWdlciBkdS48L3A+</memo:content>
      </memo:File>
      <memo:Action>
        <memo:label>label på plads 190</memo:label>
        <memo:actionCode>INFORMATION</memo:actionCode>
        <memo:startDateTime>2026-03-25T00:15:00Z</memo:startDateTime>
        <memo:endDateTime>2026-03-26T01:15:00Z</memo:endDateTime>
        <memo:Reservation>
          <memo:description>description på plads 194</memo:description>
          <memo:reservationUUID>5f0c2a9e-7b1d-4c3a-9e55-000000000195</memo:reservationUUID>
          <memo:abstract>abstract på plads 196</memo:abstract>
          <memo:location>location på plads 197</memo:location>
          <memo:startDateTime>2026-03-03T06:15:00Z</memo:startDateTime>
          <memo:endDateTime>2026-03-04T07:15:00Z</memo:endDateTime>
          <memo:organizerMail>organizerMail på plads 200</memo:organizerMail>
          <memo:organizerName>organizerName på plads 201</memo:organizerName>
        </memo:Reservation>
      </memo:Action>
      <memo:Action>
        <memo:label>label på plads 202</memo:label>
        <memo:actionCode>INFORMATION</memo:actionCode>
        <memo:startDateTime>2026-03-09T12:15:00Z</memo:startDateTime>
        <memo:endDateTime>2026-03-10T13:15:00Z</memo:endDateTime>
        <memo:EntryPoint>
          <memo:url>https://korsbaek.example/sag?id=206&amp;trin=2</memo:url>
        </memo:EntryPoint>
      </memo:Action>
    </memo:AdditionalDocument>
    <memo:TechnicalDocument>
      <memo:technicalDocumentID>technicalDocumentID på plads 207</memo:technicalDocumentID>
      <memo:label>label på plads 208</memo:label>
      <memo:File>
        <memo:encodingFormat>application/json</memo:encodingFormat>
        <memo:filename>sag.json</memo:filename>
        <memo:language>da</memo:language>
        <memo:content>eyJzYWciOiAxN30=</memo:content>
      </memo:File>
    </memo:TechnicalDocument>
  </memo:MessageBody>
</memo:Message>
