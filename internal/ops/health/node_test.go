package health

import (
	"context"
	"errors"
	"log/slog"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/transport"
)

func TestADiskThatIsNearlyFullIsAConcern(t *testing.T) {
	dir := t.TempDir()
	m := Monitor{Config: &config.Config{DataDir: config.Path(dir)}, Spool: spool.Dir(filepath.Join(dir, "gone"))}
	if disks := m.Disks(); len(disks) != 1 || disks[0].Use != "data" || disks[0].Free == 0 {
		t.Errorf("got the disks %+v, want the free space of data alone", disks)
	}
	var c concerns
	c.addDisks([]Disk{{"data", lowDisk}, {"spool", lowDisk - 1}})
	if len(c) != 1 || c[0].Kind != "disk" || c[0].Name != "spool" {
		t.Errorf("got the concerns %+v, want one about the spool", c)
	}
}

func TestAWorkerThatHangsOrKeepsFailingIsAConcern(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		workers, mended := new(job.Workers), time.Now().Add(20*time.Minute)
		for name, trouble := range map[string]func(context.Context) error{
			"idle":    func(context.Context) error { return nil },
			"failing": func(context.Context) error { return errors.New("the disk is full") },
			"refused": func(context.Context) error { return &transport.Error{Reason: transport.Denied} },
			"hung": func(context.Context) error {
				time.Sleep(time.Until(mended))
				return nil
			},
			"slow": func(ctx context.Context) error {
				for ; time.Now().Before(mended); time.Sleep(time.Minute) {
					job.Moved(ctx)
				}
				return nil
			},
		} {
			go workers.Run(t.Context(), job.Job{Name: name, Log: slog.New(slog.DiscardHandler), Step: func(ctx context.Context) (time.Time, error) {
				if time.Now().Before(mended) {
					return time.Time{}, trouble(ctx)
				}
				return time.Time{}, nil
			}})
		}
		for _, step := range []struct {
			wait time.Duration
			want []string
		}{{59 * time.Second, nil}, {2 * time.Second, []string{"failing"}}, {15 * time.Minute, []string{"failing", "hung"}}, {6 * time.Minute, nil}} {
			time.Sleep(step.wait)
			var c concerns
			c.addWorkers(workers.Stalled())
			var got []string
			for _, concern := range c {
				got = append(got, concern.Name)
			}
			if !slices.Equal(got, step.want) {
				t.Errorf("after %v more: got %q, want %q", step.wait, got, step.want)
			}
		}
	})
}
