package memo

// Sender is the author of a message.
type Sender struct {
	ID             ID              `json:"senderID" memo:"senderID,required"`
	IDType         IDType          `json:"idType" memo:"idType,required"`
	IDTypeLabel    string          `json:"idTypeLabel,omitempty" memo:"idTypeLabel,only=1.1"`
	Label          string          `json:"label" memo:"label,required"`
	Attention      *AttentionData  `json:"attentionData,omitempty" memo:"AttentionData"`
	ContactPoint   *ContactPoint   `json:"contactPoint,omitempty" memo:"ContactPoint"`
	Representative *Representative `json:"representative,omitempty" memo:"Representative,only=1.2"`
}

// Representative writes on the sender's behalf.
type Representative struct {
	ID     ID     `json:"representativeID" memo:"representativeID,required"`
	IDType IDType `json:"idType" memo:"idType,required"`
	Label  string `json:"label" memo:"label,required"`
}

// Recipient is the citizen, company or authority that a message is for.
type Recipient struct {
	ID           ID             `json:"recipientID" memo:"recipientID,required"`
	IDType       IDType         `json:"idType" memo:"idType,required"`
	IDTypeLabel  string         `json:"idTypeLabel,omitempty" memo:"idTypeLabel,only=1.1"`
	Label        string         `json:"label,omitempty" memo:"label"`
	Attention    *AttentionData `json:"attentionData,omitempty" memo:"AttentionData"`
	ContactPoint *ContactPoint  `json:"contactPoint,omitempty" memo:"ContactPoint"`
}

// ContactPoint is an office in an authority's contact structure.
type ContactPoint struct {
	Group string       `json:"contactGroup,omitempty" memo:"contactGroup"`
	ID    string       `json:"contactPointID" memo:"contactPointID,required"`
	Label string       `json:"label,omitempty" memo:"label"`
	Info  []LabelValue `json:"contactInfo,omitempty" memo:"ContactInfo,max=2"`
}

// AttentionData narrows a sender or recipient down to a person, unit or system.
type AttentionData struct {
	Person               *AttentionPerson      `json:"attentionPerson,omitempty" memo:"AttentionPerson"`
	ProductionUnit       *ProductionUnit       `json:"productionUnit,omitempty" memo:"grd:ProductionUnit"`
	GlobalLocationNumber *GlobalLocationNumber `json:"globalLocationNumber,omitempty" memo:"gln:GlobalLocationNumber"`
	Email                *Email                `json:"email,omitempty" memo:"EMail"`
	SENumber             *SENumber             `json:"seNumber,omitempty" memo:"grd:SEnumber"`
	Telephone            *Telephone            `json:"telephone,omitempty" memo:"Telephone"`
	EID                  *EID                  `json:"eID,omitempty" memo:"grd:EID"`
	ContentResponsible   *ContentResponsible   `json:"contentResponsible,omitempty" memo:"ContentResponsible"`
	GeneratingSystem     *GeneratingSystem     `json:"generatingSystem,omitempty" memo:"GeneratingSystem"`
	SOR                  *SORData              `json:"sorData,omitempty" memo:"sor:SORdata"`
	Address              *Address              `json:"address,omitempty" memo:"grd:Address"`
	UnstructuredAddress  *UnstructuredAddress  `json:"unstructuredAddress,omitempty" memo:"grd:UnstructuredAddress"`
}

// AttentionPerson is the person that a message is for, or from.
type AttentionPerson struct {
	ID    ID     `json:"personID,omitempty" memo:"personID"`
	Label string `json:"label,omitempty" memo:"label"`
}

// ProductionUnit is a company's place of business (P-enhed).
type ProductionUnit struct {
	Number string `json:"productionUnitNumber" memo:"productionUnitNumber,required,as=pNumber"`
	Name   string `json:"productionUnitName,omitempty" memo:"productionUnitName"`
}

// GlobalLocationNumber is a GS1 location, also known as an EAN number.
type GlobalLocationNumber struct {
	Number   string `json:"globalLocationNumber" memo:"globalLocationNumber,required,as=gln"`
	Location string `json:"location,omitempty" memo:"location"`
}

// Email is an e-mail address and whose it is.
type Email struct {
	Address      string `json:"emailAddress" memo:"emailAddress,required"`
	RelatedAgent string `json:"relatedAgent,omitempty" memo:"relatedAgent"`
}

// SENumber is a company's number with the tax authority.
type SENumber struct {
	Number      string `json:"seNumber" memo:"seNumber,required"`
	CompanyName string `json:"companyName,omitempty" memo:"companyName"`
}

// Telephone is a telephone number and whose it is.
type Telephone struct {
	Number       string `json:"telephoneNumber" memo:"telephoneNumber,required"`
	RelatedAgent string `json:"relatedAgent,omitempty" memo:"relatedAgent"`
}

// EID is an electronic identity.
type EID struct {
	ID    string `json:"eID" memo:"eID,required"`
	Label string `json:"label,omitempty" memo:"label"`
}

// ContentResponsible answers for what a message says.
type ContentResponsible struct {
	ID    string `json:"contentResponsibleID,omitempty" memo:"contentResponsibleID"`
	Label string `json:"label,omitempty" memo:"label"`
}

// GeneratingSystem is the system that made a message.
type GeneratingSystem struct {
	ID    string `json:"generatingSystemID" memo:"generatingSystemID,required"`
	Label string `json:"label,omitempty" memo:"label"`
}

// SORData is an entry in the health sector's register of organisations.
type SORData struct {
	Identifier string `json:"sorIdentifier" memo:"sorIdentifier,required"`
	EntryName  string `json:"entryName,omitempty" memo:"entryName"`
}

// Address is a postal address in parts.
type Address struct {
	ID          string        `json:"id,omitempty" memo:"id"`
	Label       string        `json:"addressLabel,omitempty" memo:"addressLabel"`
	HouseNumber string        `json:"houseNumber,omitempty" memo:"houseNumber"`
	Door        string        `json:"door,omitempty" memo:"door"`
	Floor       string        `json:"floor,omitempty" memo:"floor"`
	CareOf      string        `json:"co,omitempty" memo:"co"`
	ZipCode     string        `json:"zipCode,omitempty" memo:"zipCode"`
	City        string        `json:"city,omitempty" memo:"city"`
	Country     string        `json:"country,omitempty" memo:"country"`
	Point       *AddressPoint `json:"addressPoint,omitempty" memo:"AddressPoint"`
}

// AddressPoint holds the coordinates of an address.
type AddressPoint struct {
	Easting  string `json:"geographicEastingMeasure,omitempty" memo:"geographicEastingMeasure"`
	Northing string `json:"geographicNorthingMeasure,omitempty" memo:"geographicNorthingMeasure"`
	Height   string `json:"geographicHeightMeasure,omitempty" memo:"geographicHeightMeasure"`
}

// UnstructuredAddress is a postal address on one line.
type UnstructuredAddress struct {
	Text string `json:"unstructured" memo:"unstructured,required"`
}
