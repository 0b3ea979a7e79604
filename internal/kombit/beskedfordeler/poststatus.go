package beskedfordeler

import (
	"encoding/base64"
	"encoding/xml"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/postbud/postbud/memo"
)

const (
	postStatusMessage = "d2bed63c-4853-4008-b6e0-a74c15b15fbf" // PKO_PostStatus
	// maxID is the length of the longest AfsendelseIdentifikator.
	maxID = 38
)

// Stage is how far a paper letter has come.
type Stage string

// The stages. Update is news from the postal service, such as returned mail or a new address.
const (
	Sent     Stage = "sent"
	Printed  Stage = "printed"
	Posted   Stage = "posted"
	Failed   Stage = "failed"
	Recalled Stage = "recalled"
	Update   Stage = "update"
)

// stages has the stage of each ObjektHandling that a print provider reports.
var stages = map[string]Stage{
	"db5a6025-caa3-45c3-8e02-4e6fa8142ade": Sent,     // Afsendt
	"dd98e71c-41ac-4305-a47b-8f86b00e639b": Sent,     // Modtaget Fjern-print
	"e2b30d57-504a-4e2e-ae2d-a1394a9cb0b8": Sent,     // Klar
	"e3c0a021-2070-40d4-b7b7-754aeba762e9": Printed,  // Afleveret til print og kuvertering
	"e94a0a8b-60a0-42ad-8b83-52c9e15d0fb3": Posted,   // Modtaget Post Danmark
	"f4e6eb11-0261-4198-8b5d-be92a9b1a35d": Update,   // Opdatering fra Post Danmark
	"f03904aa-df6e-417f-bd74-6a01a61adbcf": Recalled, // Tilbagekaldt
	"e225a75c-4b63-46c4-9423-77f5c8762445": Failed,   // Fejlet
}

// PostStatus is what a print provider says of a paper letter.
type PostStatus struct {
	// ID is the AfsendelseIdentifikator that the letter was sent with. A UUID is in lower case.
	ID    string
	Stage Stage
	// At is when it happened or, if the event does not say, when the event was read.
	At time.Time
	// Code is the provider's FejlKode, if it gave one that is safe to log and to show.
	Code string
}

// postStatusPayload is a PKO_PostStatus. FejlTekst is not read, since it may hold a name or an address.
type postStatusPayload struct {
	XMLName     xml.Name
	ID          string `xml:"AfsendelseIdentifikator"`
	MessageUUID string `xml:"MessageUUID"`
	Channel     string `xml:"KanalKode"`
	At          string `xml:"TransaktionsDatoTid"`
	Code        string `xml:"FejlDetaljer>FejlKode"`
}

// postStatus returns what a PKO_PostStatus event says of an authority's paper letter, or nil if it says nothing of one.
func (e *envelope) postStatus(cvr string) (*PostStatus, error) {
	var last object
	for _, r := range e.Filter.Registrations {
		if r.Action != (identifier{}) {
			last = r
		}
	}
	stage := stages[last.Action.uuid()]
	if stage == "" || e.isOnlyForOthers(cvr) {
		return nil, nil
	}
	text, err := base64.StdEncoding.DecodeString(strings.NewReplacer(" ", "", "\t", "").Replace(e.Payload))
	if err != nil || len(text) == 0 {
		return nil, malformed("the PKO_PostStatus event has no payload in base64")
	}
	var p postStatusPayload
	if err := decode(text, "the event's payload", &p); err != nil {
		return nil, err
	}
	id := strings.TrimSpace(p.ID)
	switch {
	case id == "" && p.MessageUUID != "", slices.Contains([]string{"digital post", "nemsms"}, normalize(p.Channel)):
		return nil, nil
	case p.XMLName.Local != "PKO_PostStatus" || id == "" || utf8.RuneCountInString(id) > maxID:
		return nil, malformed("the event's payload is not a PKO_PostStatus with an AfsendelseIdentifikator")
	case memo.IsUUID(normalize(id)):
		id = normalize(id)
	}
	return &PostStatus{ID: id, Stage: stage, At: firstTime(p.At, last.Registered, e.Created), Code: SafeCode(p.Code)}, nil
}

// isOnlyForOthers reports whether the event names authorities by CVR number, and not this one. It is not known which
// field a print provider puts the number in, so any will do, and so will none.
func (e *envelope) isOnlyForOthers(cvr string) bool {
	named := slices.Concat(e.owners(), e.Filter.Recipients)
	return slices.ContainsFunc(named, func(i identifier) bool { return strings.Contains(normalize(i.URN), ":cvr") }) &&
		!slices.ContainsFunc(named, func(i identifier) bool { return i.names(cvr) })
}

// firstTime returns the first of some XML times that can be read, or else the present. One with no zone is Danish.
func firstTime(texts ...string) time.Time {
	for _, text := range texts {
		text = strings.TrimSpace(text)
		for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05"} {
			if t, err := time.ParseInLocation(layout, text, memo.Denmark()); err == nil && !memo.IsUnset(memo.DateTime(text)) {
				return t.UTC()
			}
		}
	}
	return time.Now().UTC()
}

var (
	codeForm = regexp.MustCompile(`^[A-Za-z0-9._-]{1,40}$`)
	// Eight digits may be a telephone number, and ten a CPR number.
	manyDigits = regexp.MustCompile(`(\d\D*){8}`)
)

// SafeCode returns a FejlKode if it has the form of a code, and else nothing.
func SafeCode(code string) string {
	code = strings.TrimSpace(code)
	if !codeForm.MatchString(code) || manyDigits.MatchString(code) {
		return ""
	}
	return code
}
