//go:build interop

package console_test

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/language"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/postbud/postbud/internal/testkit/rig"
	"github.com/postbud/postbud/memo"
)

var listRows = flag.Int("rows", 20, "how many people the caseworker writes to, from 5 to 9,999")

// townHall is a gateway with its identity provider and Digital Post, and two employees who each have a Danish browser.
type townHall struct {
	*testing.T
	program, configuration string
	gateway                *rig.Gateway
	provider               *rig.Provider
	digitalPost            *sandbox.Sandbox
	caseworker, colleague  user
}

const townHallSettings = `
systems:
  - {name: borgerservice, cvr: "12345678", label: Korsbæk Kommune, send: rest, receive: pull, poll_interval: 200ms,
     url: %q, ca_file: %q, cert_file: %q, key_file: %q, api_key: %q}
clients:
  - {name: sagsbehandlere, jwt: {claim: roles, value: %s}, systems: [borgerservice], scopes: [send, read, read_content, inbox], approval: required}
  - {name: ledere, jwt: {claim: roles, value: %s}, systems: [borgerservice], scopes: [read, approve]}
  - {name: drift, token_sha256: %q, systems: [borgerservice], scopes: [read, inbox, operate]}
`

func openTownHall(t *testing.T) *townHall {
	interop.Program(t, "soffice")
	address := rig.Address(t)
	h := &townHall{T: t, program: rig.Build(t), provider: rig.StartProvider(t, "http://"+address),
		caseworker: user{rig.StartBrowser(t)}, colleague: user{rig.StartBrowser(t)}}
	h.caseworker.Prefer("da-DK,da;q=0.9,en;q=0.8")
	h.colleague.Prefer("da")
	system := sandbox.System{Name: "borgerservice", CVR: "12345678", Receive: "pull"}
	box, err := sandbox.Start(sandbox.Options{Dir: t.TempDir(), SmallKeys: true, KeepMemos: true, Systems: []sandbox.System{system}})
	rig.Check(t, err)
	t.Cleanup(func() { box.Close() })
	c := box.Credentials(system.Name)
	h.configuration = h.provider.Section + fmt.Sprintf(townHallSettings, box.URL(), c.CAFile, c.CertFile, c.KeyFile, c.APIKey,
		rig.Caseworker.Role, rig.Approver.Role, access.Hash(rig.Token))
	h.digitalPost, h.gateway = box, rig.ServeAt(t, h.program, address, h.configuration)
	return h
}

func TestInteropACaseworkerWritesToAListAndAnswersInDanish(t *testing.T) {
	h := openTownHall(t)
	for _, step := range []func(){h.signIn, h.sendWordLetter, h.approveMailing, h.sendCorrectedList, h.answerReply, h.downloadProof, h.signOut, h.operate} {
		step()
	}
	if complaints := append(h.caseworker.Complaints, h.colleague.Complaints...); len(complaints) > 0 {
		t.Errorf("the browsers complained: %q", complaints)
	}
}

// cprOf returns the number of a person in the list. The first is exempt.
func cprOf(person int) string {
	if person == 1 {
		return sandbox.ExemptCPR
	}
	return fmt.Sprintf("310290%04d", person)
}

// residents returns the list. Person 1 is in row 2, and the last has the CPR number that is given.
func residents(lastCPR string) string {
	names := []string{"Åse Holm", "Misse Møhge", "Mads Skjern", "Laura Sørensen", "Agnes Jensen"}
	list := "CPR;Navn;Adresse;Postnr;By;Tømmedag\n"
	for person := 1; person < *listRows; person++ {
		list += fmt.Sprintf("%s;%s;Algade %d;4220;Korsbæk;mandag\n", cprOf(person), names[person%len(names)], person)
	}
	return list + lastCPR + ";Kristen Skjern;Torvet 2;4220;Korsbæk;fredag\n"
}

func inDanish(n int, words string) string { return language.Danish.Number(n) + " " + words }

// reads is like sees, for a page that must have nothing left in English, and a way to switch to it.
func (u user) reads(name string, words ...string) {
	u.Helper()
	u.sees("da-"+name, words...)
	if got := u.Eval(`[document.documentElement.lang, ...[...document.querySelectorAll("body [lang=en]")].map(e => e.innerText)]`); got != "da,English" {
		u.Errorf("the language of %s, and its English, are %q", name, got)
	}
}

// downloads returns the text of the PDF that a link gives.
func (u user) downloads(link string) string {
	u.Helper()
	u.reach(link)
	text, err := exec.Command(interop.Program(u, "pdftotext"), u.Download(".pdf", func() { u.Press("Enter") }), "-").Output()
	rig.Check(u, err)
	return string(text)
}

func (h *townHall) signIn() {
	u := h.caseworker
	u.Open(h.gateway.URL + "/console/batches")
	u.reads("sign-in", "Log ind med din arbejdskonto")
	h.provider.SignIn(u.Browser, rig.Caseworker)
	u.reads("signed-in", rig.Caseworker.Name)
	if page := u.Eval("location.pathname"); page != "/console/batches" {
		h.Errorf("she landed on %s", page)
	}
}

// fillInMailing fills in the form with the Word letter and a list.
func (h *townHall) fillInMailing(listName, list string) {
	letter, err := os.ReadFile("../../../testdata/brev.docx")
	rig.Check(h, err)
	u := h.caseworker
	u.chooses("Modtagerliste", listName, list)
	u.chooses("Brev ", "brev.docx", string(letter))
	u.reach("Emne")
	u.Type("Du får ny tømmedag")
	for _, box := range []string{"Modtageren kan svare", "Send fysisk post"} {
		u.reach(box)
		u.Press(" ")
	}
}

func (h *townHall) sendWordLetter() {
	u, letters := h.caseworker, *listRows-1
	u.follow("Ny forsendelse")
	u.reads("new-mailing")
	h.fillInMailing("borgere.csv", residents("3,1E+09")) // as Excel spoils a number
	u.follow("Kontrollér og")
	u.reads("failed-check", "Intet er sendt", fmt.Sprint("Række ", *listRows+1), "borgere.csv", "brev.docx")
	u.follow("English")
	u.sees("failed-check", "Nothing was sent: 1 row cannot be used", "borgere.csv", "brev.docx")
	u.follow("Dansk")

	u.reach("Udelad de rækker")
	u.Press(" ")
	// What the form shows while it waits is kept for the next page to tell.
	u.Eval(`(line => new MutationObserver(() => sessionStorage.shown = line.textContent).observe(line, {childList: true}))(document.querySelector("[data-progress]"))`)
	u.follow("Kontrollér og")
	if shown := u.Eval("sessionStorage.shown"); !regexp.MustCompile(`^Danner PDF-filer: [\d.]+ af [\d.]+$`).MatchString(shown) {
		h.Errorf("while she waited, the form showed %q", shown)
	}
	u.reads("preview", "venter på en kollega", "Udeladt: 1 række", "Det første af "+inDanish(letters, "breve"), "Du får ny tømmedag", "Modtageren kan svare")
	u.seesPDF()

	u.follow("Åbn forsendelsens")
	u.reads("own-batch", "En anden end afsenderen skal godkende")
	if strings.Contains(u.text(), "Godkend og send") {
		h.Errorf("she is offered to approve her own mailing:\n%s", u.text())
	}
	u.follow("Næste")
	u.reads("another-row", "Brevet fra række 3", "Mads Skjern")
	if text := u.downloads("brev.pdf"); !strings.Contains(text, "Kære Mads Skjern") || !strings.Contains(text, "Algade 2") {
		h.Errorf("the letter from row 3 says:\n%s", text)
	}
	h.hasWrittenOnceTo(0)
}

func (h *townHall) approveMailing() {
	u, letters := h.colleague, *listRows-1
	u.Open(h.gateway.URL)
	h.provider.SignIn(u.Browser, rig.Approver)
	u.follow("Til godkendelse")
	u.reads("approvals", rig.Approver.Name, "Venter på dig", rig.Caseworker.Name)
	u.follow("Du får ny tømmedag")
	u.reads("approve", rig.Caseworker.Name+" beder dig godkende", inDanish(letters, "i kø"), "1 med fejl", "Brevet fra række 2", "Misse Møhge")
	u.seesPDF()
	u.follow("Godkend og send " + inDanish(letters, "breve"))

	u = h.caseworker
	u.follow("Tilbage til forsendelsen")
	u.awaits("Alle breve er færdigbehandlet")
	u.reads("finished", "Du får ny tømmedag", inDanish(letters-1, "leveret"), "1 afvist", "1 i kø til fysisk post", rig.Approver.Name)
	h.hasWrittenOnceTo(letters)
	u.follow("1 afvist")
	u.follow("Du får ny tømmedag")
	u.reads("exempt", "fritaget for Digital Post", "Algade 1")
	u.follow("Fysisk post")
	u.reads("paper")
}

func (h *townHall) sendCorrectedList() {
	u := h.caseworker
	u.follow("Ny forsendelse")
	h.fillInMailing("rettet.csv", residents(cprOf(*listRows)))
	u.follow("Kontrollér og")
	u.reach("Hvem de er")
	if u.Eval("document.activeElement.parentElement.open") == "false" {
		u.Press("Enter")
	}
	u.reads("corrected", "Udeladt: "+inDanish(*listRows-1, "modtagere, som allerede har fået dette brev"), "310200-••••", "Kristen Skjern")
	u.Press("Enter") // folds the list away, with its link for each row
	h.approveOne("Du får ny tømmedag")
	u.follow("Åbn forsendelsens")
	u.awaits("Alle breve er færdigbehandlet")
	u.reads("corrected-finished", "1 leveret", inDanish(*listRows-1, "sendt tidligere"))
	h.hasWrittenOnceTo(*listRows)
}

func (h *townHall) approveOne(subject string) {
	h.colleague.follow("Til godkendelse")
	h.colleague.follow(subject)
	h.colleague.follow("Godkend og send 1 brev")
}

// ledger returns the letters that Digital Post has had, by their recipient.
func (h *townHall) ledger() map[string][]sandbox.Letter {
	letters := map[string][]sandbox.Letter{}
	for _, l := range h.digitalPost.Letters() {
		m, err := memo.Read(bytes.NewReader(l.Memo))
		rig.Check(h, err)
		to := string(m.Header.Recipient.ID)
		letters[to] = append(letters[to], l)
	}
	return letters
}

// hasWrittenOnceTo checks that Digital Post has had one letter for each of the list's first people, and no others.
func (h *townHall) hasWrittenOnceTo(people int) {
	h.Helper()
	ledger := h.ledger()
	if len(ledger) != people {
		h.Fatalf("%d people have been written to, and not %d", len(ledger), people)
	}
	for person := 1; person <= people; person++ {
		if got := ledger[cprOf(person)]; len(got) != 1 || got[0].Arrivals != 1 {
			h.Fatalf("person %d has not been written to exactly once, but has %d letters", person, len(got))
		}
	}
}

func (h *townHall) answerReply() {
	u, citizen := h.caseworker, cprOf(2)
	id, err := h.digitalPost.Reply(h.ledger()[citizen][0].UUID)
	rig.Check(h, err)
	rig.Await(h, "the reply", time.Minute, func() bool {
		d, _ := h.digitalPost.Delivery(id)
		return d.Receipted
	})
	u.follow("Indbakke")
	u.reads("inbox")
	u.follow("Sv: Du får ny tømmedag")
	u.reads("reply", "Tråd", "Fra os", "Til os")
	u.reach("Dit svar")
	u.Type("Kære Mads Skjern. Ja, det gælder også i ferien.")
	u.follow("Send svaret til godkendelse")
	u.reads("answered", "Dit svar venter på godkendelse")
	h.approveOne("Sv: Du får ny tømmedag")
	rig.Await(h, "her answer", time.Minute, func() bool { return len(h.digitalPost.Letters()) > *listRows })
	if got := h.ledger()[citizen]; len(got) != 2 || got[1].Accepted != 1 {
		h.Errorf("the citizen has %d letters, or her answer was refused", len(got))
	}
}

func (h *townHall) downloadProof() {
	u := h.caseworker
	u.follow("Breve")
	u.reads("letters")
	u.follow("Forsendelser")
	u.reads("batches", "Sv: Du får ny tømmedag")
	u.reach("Id, reference")
	u.Type(cprOf(2))
	u.enter()
	u.reads("search", "Sv: Du får ny tømmedag")
	u.follow("Du får ny tømmedag")
	u.reads("letter", "Leveret i Digital Post", "Modtageren svarede", "dansk tid")
	proof := u.downloads("Hent leveringsbevis")
	for _, want := range []string{"Leveringsbevis", "Du får ny tømmedag", "brev.pdf", h.ledger()[cprOf(2)][0].UUID} {
		if !strings.Contains(proof, want) {
			h.Errorf("the proof lacks %q:\n%s", want, proof)
		}
	}
	u.follow("Læs brevet")
	u.reads("read-again", "brev.pdf")
}

func (h *townHall) signOut() {
	u := h.caseworker
	u.follow("Log ud")
	u.reads("signed-out", "Du er logget ud")
	u.Open(h.gateway.URL + "/console/inbox")
	if page := u.Eval("location.pathname"); page != "/console/sign-in" {
		h.Errorf("signed out, she can open %s", page)
	}
}

// operate looks at what an operator sees of it all, in the console and from doctor.
func (h *townHall) operate() {
	u := h.caseworker
	u.reach("Log ind med en adgangsnøgle")
	u.Press("Enter")
	u.reach("Adgangsnøgle")
	u.Type(rig.Token)
	u.enter()
	u.follow("Revisionslog")
	u.reads("audit", rig.Caseworker.Name, rig.Approver.Name, "Hentede et leveringsbevis")
	u.follow("Overblik")
	u.reads("overview")
	u.follow("Modtagersystemer")
	u.reads("endpoints")

	for secret, want := range map[string]string{
		h.provider.Secret: "must have the redirect address " + h.gateway.URL + access.RedirectPath,
		"old":             "refuses the client_id or the client_secret",
	} {
		file := filepath.Join(h.TempDir(), "postbud.yaml")
		rig.Check(h, os.WriteFile(file, []byte(strings.Replace(h.configuration, h.provider.Secret, secret, 1)), 0o600))
		if out, err := exec.Command(h.program, "doctor", "--config", file).Output(); !strings.Contains(string(out), want) {
			h.Errorf("doctor ended with %v, and did not say %q:\n%s", err, want, out)
		}
	}
}
