package outbox_test

import (
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

// sendPictures hands in n large letters, each with the picture that its seed gives.
func sendPictures(w *World, n int, seed func(i int) int) (ids []string) {
	for i := range n {
		picture := make([]byte, 200_000)
		rand.NewChaCha8([32]byte{byte(seed(i))}).Read(picture)
		ids = append(ids, w.Office.Post(fmt.Sprintf(`{"recipient": {"cpr": %q}, "subject": %q, "documents": [
			{"filename": "brev.txt", "content": "SGVq"}, {"filename": "bilag.jpg", "content": %q}]}`,
			Citizen, Subject, base64.StdEncoding.EncodeToString(picture))))
	}
	return ids
}

func unlike(i int) int { return i }

// waysOut counts the letters that left plain, and those that left in archives.
func waysOut(w *World) (plain, packed int) {
	for _, call := range w.Calls(sandbox.OpSendBulk) {
		if call.ContentType == "application/xml" {
			plain += call.Letters
		} else {
			packed += call.Letters
		}
	}
	return plain, packed
}

func allCompleted(w *World, ids []string) {
	w.Helper()
	for _, id := range ids {
		Equal(w, "timeline", w.Office.Letter(id).Timeline(), "queued sent completed")
	}
}

func TestLargeLettersThatPackBadlyLeavePlain(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		ids := sendPictures(w, 5, unlike)
		w.Pass(time.Minute)
		allCompleted(w, ids)
		Equal(w, "plain and packed", fmt.Sprint(waysOut(w)), "5 0")
	})
}

func TestLargeLettersThatShareAFileArePackedOnceThatShows(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		ids := sendPictures(w, 8, func(int) int { return 0 })
		w.Pass(time.Minute)
		allCompleted(w, ids)
		if plain, packed := waysOut(w); packed < 4 {
			w.Errorf("%d left plain and %d packed", plain, packed)
		}
	})
}

func TestLargeLettersArePackedWhenTheRateLimitHasNoRoom(t *testing.T) {
	Run(t, Setup{Options: sandbox.Options{Burst: 6, Rate: 1}}, func(w *World) {
		ids := sendPictures(w, 24, unlike) // the two workers compete for each token, so the one that packs may lose several
		w.Pass(2 * time.Minute)
		allCompleted(w, ids)
		if plain, packed := waysOut(w); plain == 0 || packed == 0 || plain+packed != len(ids) {
			w.Errorf("%d left plain and %d packed", plain, packed)
		}
	})
}
