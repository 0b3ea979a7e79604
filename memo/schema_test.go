package memo

import (
	"strings"
	"testing"
)

func TestSchemaFaultsAreFoundAndPlaced(t *testing.T) {
	const (
		label     = "<memo:label>" + subject + "</memo:label>"
		uuid      = "<memo:messageUUID>5f0c2a9e-7b1d-4c3a-9e55-0d6b8a41c7f2</memo:messageUUID>"
		recipient = "</memo:Recipient>"
		info      = "<memo:ContactInfo><memo:label/><memo:value/></memo:ContactInfo>"
		point     = "<memo:ContactPoint><memo:contactPointID>5f0c2a9e-7b1d-4c3a-9e55-0d6b8a41c7f2</memo:contactPointID>"
		header    = "memo.invalid MessageHeader"
	)
	for _, tc := range []struct {
		name, old, new string
		line           int
		want           string
	}{
		{"unknown version", `memoVersion="1.2"`, `memoVersion="1.3"`, 2, "memo.version.not.allowed"},
		{"no version", ` memoVersion="1.2"`, "", 2, "memo.version.not.allowed"},
		{"attribute of 1.1", `"1.2"`, `"1.2" memoSchVersion="1.1.0"`, 2, "memo.invalid"},
		{"unknown attribute", "<memo:label>", `<memo:label id="1">`, 6, header + "/label"},
		{"xsi:type", "<memo:label>", `<memo:label xmlns:i="` + schemaInstance + `" i:type="a">`, 6, "?" + header + "/label"},
		{"missing", label, "", 3, header + "/label"},
		{"repeated", label, label + label, 6, header + "/label"},
		{"out of order", uuid + "\n    " + label, label + "\n" + uuid, 6, header + "/messageUUID"},
		{"unknown", label, label + "<memo:Label><a/></memo:Label>", 6, header + "/Label"},
		{"named by a CPR number", label, label + "<a" + citizen + "/>", 6, header + "/a" + maskedID},
		{"wrong namespace", label, "<label>a</label>", 6, header + "/label"},
		{"text between elements", label, label + "a", 7, header},
		{"element in text", subject, "<b>a</b>", 6, header + "/label"},
		{"257 characters", subject, strings.Repeat("æ", 257), 6, header + "/label"},
		{"UUID of version 1", "-4c3a-", "-1c3a-", 5, header + "/messageUUID"},
		{"message type", "DIGITALPOST", "digitalpost", 4, header + "/messageType"},
		{"boolean", label, label + "<memo:reply>True</memo:reply>", 6, header + "/reply"},
		{"local time", "08:00:00Z", "08:00:00+01:00", 18, "memo.invalid MessageBody/createdDateTime"},
		{"three contact infos", recipient, point + info + info + info + "</memo:ContactPoint>" + recipient, 15, header + "/Recipient/ContactPoint/ContactInfo"},
		{"base64", letterContent, "QQ", 24, "memo.invalid " + letterFile + "content"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			findings := validate(t, Validator{SchemaOnly: true}, letter(t, tc.old, tc.new)).Findings
			expect(t, findings, tc.want)
			if !t.Failed() && findings[0].Line != tc.line {
				t.Errorf("line %d, want %d", findings[0].Line, tc.line)
			}
		})
	}
}

func TestVersionsDifferAsTheAgencySays(t *testing.T) {
	v := Validator{SchemaOnly: true}
	expect(t, validate(t, v, letter(t, `"1.2"`, `"1.1"`)).Findings,
		"memo.invalid", "memo.invalid MessageHeader/mandatory", "memo.invalid MessageHeader/legalNotification")
	expect(t, validate(t, v, fixture(t, "full-1.2.xml", `"1.2"`, `"1.1" memoSchVersion="1.1.0"`)).Findings,
		"memo.invalid MessageHeader/Sender/Representative", "memo.invalid MessageHeader/ForwardData/originalRepresentative")
	expect(t, validate(t, v, fixture(t, "full-1.1.xml", `"1.1" memoSchVersion="1.1.0"`, `"1.2"`)).Findings,
		"memo.invalid MessageHeader/Sender/idTypeLabel", "memo.invalid MessageHeader/Recipient/idTypeLabel")
}

func TestActionsStandOnlyWhereTheSchemaHasThem(t *testing.T) {
	m := read(t, fixture(t, "full-1.2.xml"))
	actions := m.Body.Main.Actions
	m.Body.Technical[0].Actions = []Action{actions[0]}
	actions[0].EntryPoint = actions[1].EntryPoint
	expect(t, validate(t, Validator{SchemaOnly: true}, write(t, m)).Findings,
		"memo.invalid MessageBody/MainDocument/Action[1]/EntryPoint", "memo.invalid MessageBody/TechnicalDocument[1]/Action")
}

func TestSimpleTypesDrawTheSchemasBorders(t *testing.T) {
	type values = []string
	long := func(n int) values { return values{strings.Repeat("😀", n)} }
	for name, tc := range map[string]struct{ good, bad values }{
		"text":          {long(256), long(257)},
		"comment":       {long(512), long(513)},
		"notification":  {long(160), long(161)},
		"licenseNumber": {long(7), long(8)},
		"uuid":          {values{"5F0C2A9E-7B1D-4C3A-BE55-0D6B8A41C7F2"}, values{"", "5f0c2a9e-7b1d-4c3a-ce55-0d6b8a41c7f2", "5f0c2a9e-7b1d-4c3a-9e55-0d6b8a41c7fg"}},
		"boolean":       {values{"true", "false", "1", "0"}, values{"TRUE", "ja"}},
		"date":          {values{"2028-02-29", "2026-03-01Z", "2026-03-01+14:00"}, values{"2100-02-29", "2026-3-1", "01-03-2026", "0000-01-01", "2026-03-01+14:01"}},
		"dateTime":      {values{"2026-03-01T08:00:00.5Z", "2026-03-01T24:00:00Z"}, values{"2026-03-01T08:00:00", "2026-03-01T08:00Z", "2026-03-01T23:59:60Z"}},
		"language":      {values{"da", "DA"}, values{"", "dan", "da-DK", "d1"}},
		"uri":           {values{"https://a.example/ø?a=%20#b", "a"}, append(long(257), "https://a.example/5%", "https://a.example/#a#b")},
		"pNumber":       {values{"9999999999", "0012"}, values{"10000000000", "1.0", ""}},
		"gln":           {values{"9999999999999"}, values{"10000000000000"}},
	} {
		for _, s := range tc.good {
			if problem := simpleTypes[name].check(s); problem != "" {
				t.Errorf("%s %.30q %s", name, s, problem)
			}
		}
		for _, s := range tc.bad {
			if simpleTypes[name].check(s) == "" {
				t.Errorf("%s %.30q passed", name, s)
			}
		}
	}
}
