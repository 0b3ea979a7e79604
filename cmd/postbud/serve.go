package main

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/gateway"
	"github.com/spf13/cobra"
)

func configFlag(cmd *cobra.Command, file *string) {
	cmd.Flags().StringVarP(file, "config", "c", "postbud.yaml", "the configuration `file`")
	cobra.CheckErr(cmd.MarkFlagFilename("config", "yaml", "yml"))
}

func loadConfig(file string) (*config.Config, error) {
	c, err := config.Load(file)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is no %s; write one with postbud init, or name yours with --config", file)
	}
	return c, err
}

func serveCommand() *cobra.Command {
	var file, format string
	var level slog.Level
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the gateway",
		Long: "Run the gateway. On SIGTERM or Ctrl-C it takes no new work, and gives what is under way 20 seconds.\n" +
			"It reloads on SIGHUP, and when the configuration or a file that it names has changed.",
		Example: "  postbud serve --config /etc/postbud/postbud.yaml",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			options := &slog.HandlerOptions{Level: level}
			var handler slog.Handler = slog.NewJSONHandler(cmd.ErrOrStderr(), options)
			if format == "text" {
				handler = slog.NewTextHandler(cmd.ErrOrStderr(), options)
			} else if format != "json" {
				return usageError{errors.New("--log-format must be json or text")}
			}
			c, err := loadConfig(file)
			if err != nil {
				return err
			}
			g, err := gateway.Open(cmd.Context(), c, new(gateway.Machine), slog.New(handler))
			if err != nil {
				return err
			}
			hangups := make(chan os.Signal, 1)
			signal.Notify(hangups, syscall.SIGHUP)
			go g.Watch(cmd.Context(), file, hangups)
			return g.Run(cmd.Context())
		},
	}
	configFlag(cmd, &file)
	cmd.Flags().StringVar(&format, "log-format", "json", "json or text")
	cmd.Flags().TextVar(&level, "log-level", slog.LevelInfo, "the lowest `level` to log: debug, info, warn or error")
	return cmd
}
