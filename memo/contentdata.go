package memo

// ContentData says what a message is about, for the recipient's own routing.
type ContentData struct {
	CPR                 *CPRData                `json:"cprData,omitempty" memo:"grd:CPRdata"`
	CVR                 *CVRData                `json:"cvrData,omitempty" memo:"grd:CVRdata"`
	MotorVehicle        *MotorVehicle           `json:"motorVehicle,omitempty" memo:"dmv:MotorVehicle"`
	Property            *Property               `json:"propertyNumber,omitempty" memo:"grd:PropertyNumber"`
	Case                *Case                   `json:"caseID,omitempty" memo:"CaseID"`
	KLE                 *KLEData                `json:"kleData,omitempty" memo:"kle:KLEdata"`
	FORM                *FORMData               `json:"formData,omitempty" memo:"form:FORMdata"`
	ProductionUnit      *ProductionUnit         `json:"productionUnit,omitempty" memo:"grd:ProductionUnit"`
	Education           *Education              `json:"education,omitempty" memo:"udd:Education"`
	Address             *Address                `json:"address,omitempty" memo:"grd:Address"`
	UnstructuredAddress *UnstructuredAddress    `json:"unstructuredAddress,omitempty" memo:"grd:UnstructuredAddress"`
	Additional          []AdditionalContentData `json:"additionalContentData,omitempty" memo:"AdditionalContentData,max=10"`
}

// CPRData is a person that a message is about.
type CPRData struct {
	Number ID     `json:"cprNumber" memo:"cprNumber,required"`
	Name   string `json:"name,omitempty" memo:"name"`
}

// CVRData is a company that a message is about.
type CVRData struct {
	Number      ID     `json:"cvrNumber" memo:"cvrNumber,required"`
	CompanyName string `json:"companyName,omitempty" memo:"companyName"`
}

// MotorVehicle is a vehicle that a message is about.
type MotorVehicle struct {
	LicenseNumber string `json:"licenseNumber" memo:"licenseNumber,required,as=licenseNumber"`
	ChassisNumber string `json:"chassisNumber,omitempty" memo:"chassisNumber"`
}

// Property is real estate that a message is about.
type Property struct {
	Number string `json:"propertyNumber" memo:"propertyNumber,required"`
}

// Case is a case and the system that holds it.
type Case struct {
	ID     string `json:"caseID" memo:"caseID,required"`
	System string `json:"caseSystem" memo:"caseSystem,required"`
}

// KLEData is a subject in KLE, the municipalities' classification.
type KLEData struct {
	SubjectKey    string `json:"subjectKey" memo:"subjectKey,required"`
	Version       string `json:"version" memo:"version,required"`
	ActivityFacet string `json:"activityFacet,omitempty" memo:"activityFacet"`
	Label         string `json:"label" memo:"label,required"`
}

// FORMData is a task in FORM, the public sector's common classification.
type FORMData struct {
	TaskKey       string `json:"taskKey" memo:"taskKey,required"`
	Version       string `json:"version" memo:"version,required"`
	ActivityFacet string `json:"activityFacet,omitempty" memo:"activityFacet"`
	Label         string `json:"label" memo:"label,required"`
}

// Education is a course of study that a message is about.
type Education struct {
	Code string `json:"educationCode" memo:"educationCode,required"`
	Name string `json:"educationName,omitempty" memo:"educationName"`
}

// AdditionalContentData is a free field.
type AdditionalContentData struct {
	Type  string `json:"contentDataType,omitempty" memo:"contentDataType"`
	Name  string `json:"contentDataName" memo:"contentDataName,required"`
	Value string `json:"contentDataValue" memo:"contentDataValue,required"`
}
