package sandbox

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/memo/bulk"
)

// technicalReceipt answers a transmission (10.8.1.1).
type technicalReceipt struct {
	TransmissionID string `json:"transmissionId"`
	TimeStamp      string `json:"timeStamp"`
	Status         string `json:"receiptStatus"`
}

// send accepts a transmission: one MeMo, or a bulk of them (10.6, 10.7). Letters are validated while
// they are read, so none is stored. They take effect only once the whole upload has arrived.
func (s *Sandbox) send(c *call) (work, *refusal) {
	file, refused := openUpload(c)
	if refused != nil {
		return nil, refused
	}
	in := inspector{sender: c.system.System, keep: s.options.KeepMemos, contacts: s.contacts}
	var arrivals []arrival
	var damage verdict
	if file.mediaType == archiveType {
		arrivals, damage = unpack(file, in)
	} else if a, err := in.inspect(file, file.uuid); err == nil {
		arrivals = []arrival{a}
	}
	if _, err := io.Copy(io.Discard, io.MultiReader(file, c.Body)); err != nil {
		return nil, refuse(http.StatusBadRequest, "The upload broke off before its end. Check Content-Length")
	}
	c.memos = len(arrivals)
	for _, a := range arrivals {
		c.letters = append(c.letters, a.uuid)
	}

	return func(now time.Time) answer {
		if !damage.accepted() {
			arrivals = append(arrivals, arrival{verdict: damage})
		}
		if file.mediaType == archiveType {
			arrivals = s.failArchive(c, arrivals)
		}
		transmission := uuid.NewString()
		s.recordArrivals(c, transmission, arrivals, now)
		return jsonAnswer(http.StatusCreated, technicalReceipt{transmission, timeStamp(now), "RECEIVED"})
	}, nil
}

// unpack inspects an archive's MeMos as far as it can be read, and says what stopped it (13.4.3.2).
func unpack(r io.Reader, in inspector) (arrivals []arrival, damage verdict) {
	archive, err := bulk.NewReader(r, bulk.Limits{})
	if err != nil {
		return nil, archiveDamage(err)
	}
	for {
		entry, err := archive.Next()
		switch {
		case err == io.EOF:
			return arrivals, verdict{}
		case err != nil:
			return arrivals, archiveDamage(err)
		case entry.UUID == "":
			arrivals = append(arrivals, arrival{verdict: badName(entry.Name)})
			continue
		}
		a, err := in.inspect(archive, strings.ToLower(entry.UUID))
		if err != nil {
			return arrivals, archiveDamage(err)
		}
		arrivals = append(arrivals, a)
	}
}

// failArchive returns an archive's arrivals, or in their place the failure that a fault asks for. The caller holds s.mu.
func (s *Sandbox) failArchive(c *call, arrivals []arrival) []arrival {
	switch f := s.takeFault(c, FailArchive, FailArchiveNoCode); f.Kind {
	case FailArchive:
		return []arrival{{verdict: archiveFailed(f.message())}}
	case FailArchiveNoCode:
		return []arrival{{verdict: verdict{message: f.message()}}}
	}
	return arrivals
}

func archiveDamage(err error) verdict {
	if e, ok := errors.AsType[*bulk.Error](err); ok && e.Code == "no.archive.entry" {
		return verdict{e.Code, "No archive entry could be found in the file"}
	}
	return archiveFailed(err.Error())
}

func archiveFailed(cause string) verdict {
	return verdict{"archive.processing.failed", "An error occurred while processing the archive: " + cause}
}

// badName returns the verdict on a file in a bulk whose name is not a UUID. The code depends on
// whether the name has the right form otherwise.
func badName(name string) verdict {
	if strings.ContainsAny(strings.TrimSuffix(name, ".xml"), `./\`) {
		return verdict{"file.name.invalid", "Filename " + name + " is invalid. The format of the filename should be {UUID} or {UUID}.xml"}
	}
	return verdict{"file.name.uuid.is.not.valid", "The file name " + name + " does not contain a valid UUID"}
}
