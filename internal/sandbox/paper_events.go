package sandbox

import (
	"encoding/base64"
	"encoding/xml"
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/google/uuid"
)

// PaperAction is the ObjektHandling of a PKO_PostStatus event.
type PaperAction string

// What a print provider reports.
const (
	PaperCreated  PaperAction = "db5a6025-caa3-45c3-8e02-4e6fa8142ade" // Afsendt
	PaperReceived PaperAction = "dd98e71c-41ac-4305-a47b-8f86b00e639b" // Modtaget Fjern-print
	PaperReady    PaperAction = "e2b30d57-504a-4e2e-ae2d-a1394a9cb0b8" // Klar
	PaperPrinted  PaperAction = "e3c0a021-2070-40d4-b7b7-754aeba762e9" // Afleveret til print og kuvertering
	PaperPosted   PaperAction = "e94a0a8b-60a0-42ad-8b83-52c9e15d0fb3" // Modtaget Post Danmark
	PaperUpdate   PaperAction = "f4e6eb11-0261-4198-8b5d-be92a9b1a35d" // Opdatering fra Post Danmark
	PaperRecalled PaperAction = "f03904aa-df6e-417f-bd74-6a01a61adbcf" // Tilbagekaldt
	PaperFailed   PaperAction = "e225a75c-4b63-46c4-9423-77f5c8762445" // Fejlet
)

const (
	// paperPace is the wait before each of a letter's events.
	paperPace = time.Second
	// An event that gets no answer comes again after a wait that doubles.
	firstEventWait, longestEventWait = 5 * time.Second, 10 * time.Minute
)

// PaperEvent returns a ModtagBeskedInput which says that something happened to a paper letter at a time.
func PaperEvent(action PaperAction, id, cvr string, at time.Time) []byte {
	const provider = "afd21f3d-11c7-4f51-b2a6-f31d6480a9fb" // Strålfors
	details := ""
	if action == PaperFailed {
		details = "<FejlKode>" + UnlistedCode + "</FejlKode><FejlTekst>The sandbox did not print the letter</FejlTekst>"
	}
	payload := fmt.Appendf(nil, xml.Header+`<PKO_PostStatus xmlns="http://serviceplatformen.dk/xml/print/PKO_PostStatus/1/types">`+
		`<AfsendelseIdentifikator>%s</AfsendelseIdentifikator><KanalKode>Fysisk Post</KanalKode><TransaktionsDatoTid>%s</TransaktionsDatoTid>`+
		`<FejlDetaljer>%s</FejlDetaljer></PKO_PostStatus>`, escaped(id), timeStamp(at), details)
	return pushedEvent(uuidElement("Beskedtype", "d2bed63c-4853-4008-b6e0-a74c15b15fbf")+uuidElement("BeskedAnsvarligAktoer", provider)+
		`<k:ObjektRegistrering>`+authorityElement("ObjektAnsvarligMyndighed", cvr)+uuidElement("ObjektId", uuid.NewString())+
		uuidElement("ObjektHandling", string(action))+`</k:ObjektRegistrering>`, base64.StdEncoding.EncodeToString(payload))
}

// paperActions returns what happens to the letter of a call. The caller holds s.mu.
func (s *Sandbox) paperActions(c *call) []PaperAction {
	actions := []PaperAction{PaperCreated, PaperReceived, PaperReady, PaperPrinted, PaperPosted}
	if s.takeFault(c, FailPrint).Kind != "" {
		return append(actions[:2], PaperFailed)
	} else if s.takeFault(c, NeverPosted).Kind != "" {
		return actions[:4]
	}
	return actions
}

// announce starts to push an event for each action. The caller holds s.mu.
func (s *Sandbox) announce(c *call, l *PaperLetter, actions []PaperAction) {
	if s.ctx.Err() != nil || s.takeFault(c, DropEvents).Kind != "" {
		return
	}
	var events [][]byte
	for i, action := range actions {
		// All has happened at once, so that no event tells of the future, in whichever order they come.
		events = append(events, PaperEvent(action, l.ID, s.systems[0].CVR, time.Now().Add(time.Duration(i)*time.Millisecond)))
	}
	if s.takeFault(c, ReverseEvents).Kind != "" {
		slices.Reverse(events)
	}
	if s.takeFault(c, DoubleEvents).Kind != "" {
		events = slices.Repeat(events, 2)
	}
	pace, pushed := s.scaled(paperPace), make(chan struct{})
	if s.takeFault(c, EarlyEvents).Kind != "" {
		pace, c.answerAfter = 0, pushed
	}
	l.Unpushed += len(events)
	s.running.Go(func() {
		defer close(pushed)
		for _, event := range events {
			if !s.pushUntilAnswered(event, pace) {
				return
			}
			s.mu.Lock()
			l.Unpushed--
			s.mu.Unlock()
		}
	})
}

// finalAnswer matches an answer that says that an event is taken, or is bad.
var finalAnswer = regexp.MustCompile(`StatusKode>\s*[24]0\s*<`)

// pushUntilAnswered waits, and then pushes an event. It returns false if the sandbox is closed first.
func (s *Sandbox) pushUntilAnswered(event []byte, wait time.Duration) bool {
	for next := firstEventWait; ; next = min(2*next, longestEventWait) {
		if !s.sleep(time.Now().Add(wait), nil) {
			return false
		}
		output, err := s.PushEvent(event)
		if err == nil && finalAnswer.Match(output) {
			return true
		}
		s.options.Log.Warn("a paper letter's status event got no answer with StatusKode 20 or 40", "error", err)
		wait = s.scaled(next)
	}
}
