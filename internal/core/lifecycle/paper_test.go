package lifecycle

import "testing"

func TestAnUnlistedRecipientGoesToDigitalPostBeforePaper(t *testing.T) {
	declined := then(HandIn{Held: true}, Decline{Code: NotListed}, Release{})
	for name, facts := range map[string][]Fact{
		"waiting": then(Addressed{}),
		"handled": then(PaperSettled{Status: PaperHandled}, Addressed{}),
	} {
		var l Letter
		for _, f := range append(declined, facts...) {
			result, err := Next(l, f, Situation{Now: start})
			if err != nil {
				t.Fatalf("%s: %T: %v", name, f, err)
			}
			l = result.Letter
		}
		if l.Status != Queued || l.Paper.Status != "" {
			t.Errorf("%s: the letter is %s, and %q on paper, although its recipient may be dead", name, l.Status, l.Paper.Status)
		}
	}
}
