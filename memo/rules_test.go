package memo

import (
	"encoding/base64"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/memo/htmlcheck"
)

func TestLettersThatCanBeSentHaveNoFindings(t *testing.T) {
	for _, name := range fixtures {
		m := read(t, fixture(t, name))
		m.Header.ForwardData = nil
		expect(t, validate(t, sending, write(t, m)).Findings)
	}
}

func TestHeaderRules(t *testing.T) {
	const uuid = "5f0c2a9e-7b1d-1c3a-9e55-0d6b8a41c7f2"
	company := Recipient{ID: "87654321", IDType: CVR}
	fromCitizen := func(h *Header) { h.Sender.ID, h.Sender.IDType, h.Recipient = citizen, CPR, company }
	for _, tc := range []struct {
		name        string
		change      func(*Header)
		code, field string // no code, no finding
	}{
		{"notification of 150", func(h *Header) { h.Notification = strings.Repeat("ø", 150) }, "", ""},
		{"notification of 151", func(h *Header) { h.Notification = strings.Repeat("ø", 151) }, "?notification.length.over.limit", "notification"},
		{"notification of 160", func(h *Header) { h.Notification = strings.Repeat("ø", 160) }, "?notification.length.over.limit", "notification"},
		{"notification of 161", func(h *Header) { h.Notification = strings.Repeat("ø", 161) }, "notification.length.over.limit", "notification"},
		{"NemSMS of 160 places", func(h *Header) { h.Type, h.Notification = NemSMS, strings.Repeat("€", 80) }, "", ""},
		{"NemSMS of 161 places", func(h *Header) { h.Type, h.Notification = NemSMS, strings.Repeat("€", 80)+"ø" }, "notification.length.over.limit", "notification"},
		{"NemSMS with each double character", func(h *Header) { h.Type, h.Notification = NemSMS, `^{}\[~]|€`+strings.Repeat("a", 143) },
			"notification.length.over.limit", "notification"},
		{"NemSMS of 161 double characters", func(h *Header) { h.Type, h.Notification = NemSMS, strings.Repeat("€", 161) }, "notification.length.over.limit", "notification"},
		{"NemSMS outside GSM-7 that fits", func(h *Header) { h.Type, h.Notification = NemSMS, strings.Repeat("😀", 150) }, "?memo.invalid", "notification"},
		{"a letter's notification of 100 double characters", func(h *Header) { h.Notification = strings.Repeat("€", 100) }, "", ""},
		{"NemSMS without text", func(h *Header) { h.Type = NemSMS }, "empty.notification.not.allowed", "notification"},
		{"NemSMS of space", func(h *Header) { h.Type, h.Notification = NemSMS, " " }, "empty.notification.not.allowed", "notification"},
		{"NemSMS outside GSM-7", func(h *Header) { h.Type, h.Notification = NemSMS, "10–12 ✓" }, "?memo.invalid", "notification"},
		{"delivery today", func(h *Header) { h.DoNotDeliverUntil = "2026-03-01" }, "", ""},
		{"delivery yesterday", func(h *Header) { h.DoNotDeliverUntil = "2026-02-28" }, "do.not.deliver.until.date.too.early", "doNotDeliverUntilDate"},
		{"delivery on the last day", func(h *Header) { h.DoNotDeliverUntil = "2026-03-31" }, "", ""},
		{"delivery a day later", func(h *Header) { h.DoNotDeliverUntil = "2026-04-01" }, "do.not.deliver.until.date.too.late", "doNotDeliverUntilDate"},
		{"delivery in 20226", func(h *Header) { h.DoNotDeliverUntil = "20226-04-01" }, "do.not.deliver.until.date.too.late", "doNotDeliverUntilDate"},
		{"delivery on no date", func(h *Header) { h.DoNotDeliverUntil = "soon" }, "memo.invalid", "doNotDeliverUntilDate"},
		{"post type", func(h *Header) { h.PostType = "BREV" }, "?post.type.invalid", "postType"},
		{"forwarded", func(h *Header) {
			h.ForwardData = &ForwardData{MessageUUID: h.UUID, OriginalDateTime: At(sending.Now)}
		}, "sender.system.forward.not.allowed", "ForwardData"},

		{"CPR with a dash", func(h *Header) { h.Recipient.ID = "000000-0001" }, "recipient.cpr.invalid", "Recipient/recipientID"},
		{"CPR given as CVR", func(h *Header) { h.Recipient.IDType = CVR }, "recipient.cvr.invalid", "Recipient/recipientID"},
		{"unknown id type", func(h *Header) { h.Recipient.IDType = "EMAIL" }, "id.type.invalid", "Recipient/idType"},
		{"id type in lower case", func(h *Header) { h.Recipient.IDType = "cpr" }, "?id.type.invalid", "Recipient/idType"},
		{"sender's CVR", func(h *Header) { h.Sender.ID = "DK12345678" }, "sender.cvr.invalid", "Sender/senderID"},
		{"sender's CPR", func(h *Header) { fromCitizen(h); h.Sender.ID = "1" }, "sender.cpr.invalid", "Sender/senderID"},
		{"sender's id type", func(h *Header) { h.Sender.IDType = "" }, "id.type.invalid", "Sender/idType"},
		{"representative's CPR", func(h *Header) { h.Sender.Representative = &Representative{IDType: CPR} },
			"representative.cpr.invalid", "Sender/Representative/representativeID"},
		{"representative's CVR", func(h *Header) { h.Sender.Representative = &Representative{IDType: CVR} },
			"representative.cvr.invalid", "Sender/Representative/representativeID"},

		{"citizen to company", fromCitizen, "", ""},
		{"citizen to citizen", func(h *Header) { h.Sender.ID, h.Sender.IDType = citizen, CPR }, "sender.type.not.allowed", "Recipient"},
		{"mandatory from citizen", func(h *Header) { fromCitizen(h); h.Mandatory = new(true) }, "sender.mandatory.message.not.allowed", "mandatory"},
		{"legal notification from citizen", func(h *Header) { fromCitizen(h); h.LegalNotification = new(true) },
			"sender.legal.notification.not.allowed", "legalNotification"},
		{"delay from citizen", func(h *Header) { fromCitizen(h); h.DoNotDeliverUntil = "2026-03-02" },
			"sender.do.not.deliver.until.date.not.allowed", "doNotDeliverUntilDate"},

		{"contact point of any UUID version", func(h *Header) { h.Sender.ContactPoint = &ContactPoint{ID: uuid} }, "", ""},
		{"contact point by name", func(h *Header) { h.Sender.ContactPoint = &ContactPoint{ID: "Skat"} },
			"contact.point.id.format.not.allowed", "Sender/ContactPoint/contactPointID"},
		{"contact point with an empty id", func(h *Header) { h.Recipient = company; h.Recipient.ContactPoint = &ContactPoint{} },
			"recipient.contact.point.id.required", "Recipient/ContactPoint/contactPointID"},
		{"contact point of a citizen", func(h *Header) { h.Recipient.ContactPoint = &ContactPoint{ID: uuid} },
			"?recipient.contact.point.not.allowed.for.id.type", "Recipient/ContactPoint"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			m := read(t, letter(t))
			tc.change(&m.Header)
			expectRule(t, m, tc.code, atHeader+tc.field)
		})
	}
}

func expectRule(t *testing.T, m *Message, code, field string) {
	t.Helper()
	v := sending
	v.MaxDelayDays = 30
	findings := validate(t, v, write(t, m)).Findings
	if code == "" {
		expect(t, findings)
	} else {
		expect(t, findings, code+" "+field)
	}
}

func lockedPDF(t *testing.T) string {
	data, err := os.ReadFile("internal/pdfcheck/testdata/aes-256-user.pdf")
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestTwoFilesOfOneNameGetAWarning(t *testing.T) {
	m := read(t, letter(t))
	again := m.Body.Main.Files[0]
	again.Filename = strings.ToUpper(again.Filename)
	m.Body.Additional = []Document{{Files: []File{again}}}
	expectRule(t, m, "?file.name.repeated", "MessageBody/AdditionalDocument[1]/File[1]/filename")
}

func TestATimeThatWasNeverSetIsCalledSo(t *testing.T) {
	for _, unset := range []string{"0001-01-01T00:00:00", "0001-01-01T00:00:00Z", "1753-01-01T00:00:00Z", "1970-01-01T00:00:00.000Z"} {
		m := read(t, letter(t))
		m.Header.ReplyBy, m.Header.DoNotDeliverUntil, m.Body.Created = DateTime(unset), Date(unset[:10]), DateTime(unset)
		report, err := sending.Validate(strings.NewReader(write(t, m)))
		if err != nil || len(report.Findings) != 3 || strings.Count(fmt.Sprint(report.Findings), "never set") != 3 {
			t.Errorf("%s: %v, %v", unset, report.Findings, err)
		}
	}
}

func TestFileRules(t *testing.T) {
	for _, tc := range []struct{ name, mediaType, filename, language, content, code, field string }{
		{"empty", "text/plain", "a.txt", "da", "", "file.empty.not.allowed", "content"},
		{"Greenlandic", "text/plain", "a.txt", "kl", "a", "", ""},
		{"country for language", "text/plain", "a.txt", "dk", "a", "file.language.not.allowed", "language"},
		{"language with region", "text/plain", "a.txt", "da-DK", "a", "file.language.not.allowed", "language"},
		{"language in upper case", "text/plain", "a.txt", "DA", "a", "?file.language.not.allowed", "language"},
		{"unknown type", "application/zip", "a.zip", "da", "a", "file.format.not.allowed", "encodingFormat"},
		{"type with a parameter", "Text/Plain; charset=utf-8", "a.txt", "da", "a", "?file.format.not.allowed", "encodingFormat"},
		{"extension of another type", "text/plain", "a.pdf", "da", "a", "file.extension.not.allowed", "filename"},
		{"extension in upper case", "text/plain", "A.TXT", "da", "a", "", ""},
		{"no extension", "text/plain", "a", "da", "a", "?file.extension.not.allowed", "filename"},
		{"PDF", "application/pdf", "a.pdf", "da", "\n%PDF-1.7\n%%EOF", "", ""},
		{"PDF that is cut off", "application/pdf", "a.pdf", "da", "%PDF-1.7\n1 0 obj\n<<", "pdf.cut.off", "content"},
		{"PDF with a password", "application/pdf", "a.pdf", "da", lockedPDF(t), "pdf.password.required", "content"},
		{"PDF in name only", "application/pdf", "a.pdf", "da", "<html>", "?file.format.not.allowed", "content"},
		{"HTML with a script", "text/html", "a.htm", "da", "<script></script>", "html.validator.rejected.element", "content"},
		{"HTML in doubt", "text/html", "a.htm", "da", `<a href="#top">`, "?html.validator.rejected.element.attributes", "content"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			m := read(t, letter(t))
			m.Body.Main.Files[0] = File{MediaType: tc.mediaType, Filename: tc.filename, Language: tc.language, Content: Bytes([]byte(tc.content))}
			expectRule(t, m, tc.code, letterFile+tc.field)
		})
	}
}

func TestForbiddenCharactersInFileNames(t *testing.T) {
	const forbidden = "<>:\"/\\|?*\r\n\u00a0\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u2028\u205f\u2060\u3000"
	for r := range rune(0x3100) {
		if want := strings.ContainsRune(forbidden, r); ForbiddenInFilename(r) != want {
			t.Errorf("%U: forbidden should be %t", r, want)
		}
	}
	m := read(t, letter(t))
	for _, r := range forbidden {
		m.Body.Main.Files[0].Filename = "å" + string(r) + ".txt"
		expectRule(t, m, "file.name.invalid.character", letterFile+"filename")
	}
}

func TestEachKindOfDocumentTakesItsFileTypes(t *testing.T) {
	// 13.1: media type, the kinds that take it by their first letter, and extensions; * is behind a switch.
	const table = `application/pdf MA pdf
		text/html MA html htm
		text/plain MA txt
		image/heic A heic* heif*
		image/bmp A bmp
		text/csv A csv
		application/vnd.fujixerox.ddd A ddd
		application/msword A doc
		application/vnd.openxmlformats-officedocument.wordprocessingml.document A docx
		application/x-stata-dta A dta
		image/gif A gif
		text/calendar A ics ical
		image/jpeg A jpg jpeg jfif*
		video/quicktime A mov
		audio/mpeg A mp3
		video/mp4 A mp4
		application/vnd.oasis.opendocument.spreadsheet A ods
		application/vnd.oasis.opendocument.text A odt
		image/png A png
		application/rtf A rtf
		application/x-spss-sav A sav
		image/tiff A tif
		audio/wav A wav
		application/vnd.ms-excel A xls
		application/vnd.openxmlformats-officedocument.spreadsheetml.sheet A xlsx
		application/xml AT xml
		text/xml AT xml
		application/json T json`
	m := read(t, letter(t))
	for line := range strings.Lines(table) {
		row := strings.Fields(line)
		if got, want := ExtensionOf(row[0]), "."+strings.TrimSuffix(row[2], "*"); got != want {
			t.Errorf("ExtensionOf(%s) = %q, want %q", row[0], got, want)
		}
		for _, extension := range row[2:] {
			name, switched := strings.CutSuffix("a."+extension, "*")
			if got := MediaTypeOf(strings.ToUpper(name)); got != row[0] && row[0] != "text/xml" {
				t.Errorf("MediaTypeOf(%s) = %q, want %q", name, got, row[0])
			}
			d := Document{Files: []File{{MediaType: row[0], Filename: name, Language: "da", Content: Bytes([]byte("%PDF-1.7\n%%EOF"))}}}
			m.Body.Main, m.Body.Additional, m.Body.Technical = d, []Document{d}, []Document{d}
			numberFiles(m)
			var want []string
			for _, at := range []string{"MainDocument", "AdditionalDocument[1]", "TechnicalDocument[1]"} {
				if !strings.Contains(row[1], at[:1]) {
					want = append(want, "file.format.not.allowed MessageBody/"+at+"/File[1]/encodingFormat")
				} else if switched {
					want = append(want, "?file.extension.not.allowed MessageBody/"+at+"/File[1]/filename")
				}
			}
			expect(t, validate(t, sending, write(t, m)).Findings, want...)
		}
	}
	if MediaTypeOf("a.zip") != "" || ExtensionOf("application/zip") != "" {
		t.Error("a type outside the whitelist is known")
	}
}

// numberFiles gives each file a name of its own.
func numberFiles(m *Message) {
	n := 0
	for _, d := range m.Documents() {
		d.Files = slices.Clone(d.Files)
		for i := range d.Files {
			n++
			d.Files[i].Filename = fmt.Sprint(n, "-", d.Files[i].Filename)
		}
	}
}

func TestBodyRules(t *testing.T) {
	documents := func(additional, technical int) func(*Message) {
		return func(m *Message) {
			d := []Document{{Files: []File{{MediaType: "text/xml", Filename: "a.xml", Language: "da", Content: Bytes([]byte("<a/>"))}}}}
			m.Body.Additional, m.Body.Technical = slices.Repeat(d, additional), slices.Repeat(d, technical)
		}
	}
	files := func(n int) func(*Message) {
		return func(m *Message) { m.Body.Main.Files = slices.Repeat(m.Body.Main.Files, n) }
	}
	action := func(code, url string) func(*Message) {
		return func(m *Message) { m.Body.Main.Actions = []Action{{Code: code, EntryPoint: &EntryPoint{url}}} }
	}
	const badURL, atURL = "memo.document.action.entrypoint.invalid", "/MainDocument/Action[1]/EntryPoint/url"
	for _, tc := range []struct {
		name        string
		change      func(*Message)
		code, field string
	}{
		{"no body", func(m *Message) { m.Body = nil }, "message.body.not.found", ""},
		{"10 documents", documents(5, 5), "", ""},
		{"11 documents", documents(6, 5), "message.document.number.higher.than.allowed", ""},
		{"10 files", files(10), "", ""},
		{"11 files", files(11), "message.file.number.higher.than.allowed", "/MainDocument"},
		{"https", action("BETALING", "https://korsbaek.example/spørg"), "", ""},
		{"http", action("BETALING", "http://korsbaek.example"), badURL, atURL},
		{"no host", action("BETALING", "https:///a"), badURL, atURL},
		{"space", action("BETALING", "https://korsbaek.example/a b"), badURL, atURL},
		{"bare percent", action("BETALING", "https://korsbaek.example/?a=5%"), badURL, atURL},
		{"action code", action("BETAL", "https://korsbaek.example"), "?memo.invalid", "/MainDocument/Action[1]/actionCode"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			m := read(t, letter(t))
			tc.change(m)
			numberFiles(m)
			expectRule(t, m, tc.code, "MessageBody"+tc.field)
		})
	}
}

func TestOneMissingElementGivesOneFinding(t *testing.T) {
	for _, tc := range []struct{ old, new, want string }{
		{"</memo:MessageHeader>", "<memo:ReplyData/></memo:MessageHeader>", "reply.data.message.uuid.not.found MessageHeader/ReplyData[1]/messageUUID"},
		{"</memo:Recipient>", "<memo:ContactPoint/></memo:Recipient>", "recipient.contact.point.id.required MessageHeader/Recipient/ContactPoint/contactPointID"},
		{"</memo:Sender>", "<memo:ContactPoint/></memo:Sender>", "memo.invalid MessageHeader/Sender/ContactPoint/contactPointID"},
		{"<memo:content>" + letterContent + "</memo:content>", "", "memo.invalid " + letterFile + "content"},
	} {
		expect(t, validate(t, sending, letter(t, tc.old, tc.new)).Findings.Errors(), tc.want)
	}
	expect(t, validate(t, sending, letter(t, "<memo:Recipient>", "<!--", "</memo:Recipient>", "-->")).Findings, "memo.invalid MessageHeader/Recipient")
}

func TestSenderMustBeTheSystemsOwner(t *testing.T) {
	expect(t, validate(t, Validator{SenderCVR: "12345678"}, letter(t)).Findings)
	expect(t, validate(t, Validator{SenderCVR: "87654321"}, letter(t)).Findings, "sender.organisation.id.does.not.match MessageHeader/Sender/senderID")
}

func TestDeliveryDateIsJudgedInDenmark(t *testing.T) {
	m := read(t, letter(t))
	m.Header.DoNotDeliverUntil = "2026-07-01"
	midnight := time.Date(2026, 7, 1, 22, 0, 0, 0, time.UTC)
	expect(t, validate(t, Validator{Now: midnight.Add(-time.Second)}, write(t, m)).Findings)
	expect(t, validate(t, Validator{Now: midnight}, write(t, m)).Findings, "do.not.deliver.until.date.too.early MessageHeader/doNotDeliverUntilDate")
}

func TestHTMLPolicyCanBeChosen(t *testing.T) {
	doc := letter(t, "text/plain", "text/html", ".txt", ".html", letterContent, base64.StdEncoding.EncodeToString([]byte("<p>\n<!-- a -->")))
	expect(t, validate(t, sending, doc).Findings)
	findings := validate(t, Validator{HTMLPolicy: htmlcheck.Strict}, doc).Findings
	expect(t, findings, "html.validator.rejected.comments "+letterFile+"content")
	if !t.Failed() && !strings.HasPrefix(findings[0].Message, "line 2 of the HTML") {
		t.Errorf("the line in the HTML is not given: %v", findings)
	}
}

func TestNoNumberOfWarningsHidesAnError(t *testing.T) {
	m := read(t, letter(t))
	m.Body.Main.Actions = slices.Repeat([]Action{{Code: "?"}}, 2*maxFindings)
	m.Body.Additional = []Document{{Files: []File{{MediaType: "text/plain", Filename: "a.txt", Language: "da"}}}}
	findings := validate(t, sending, write(t, m)).Findings
	expect(t, findings.Errors(), "file.empty.not.allowed MessageBody/AdditionalDocument[1]/File[1]/content")
	if n := len(findings.Warnings()); n != maxFindings {
		t.Errorf("%d warnings, want %d", n, maxFindings)
	}
}
