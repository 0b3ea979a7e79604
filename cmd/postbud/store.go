package main

import (
	"errors"
	"fmt"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/spf13/cobra"
)

func storeCommand() *cobra.Command {
	var file, output string
	withConfig := func(cmd *cobra.Command, run func(*cobra.Command, *config.Config) error) *cobra.Command {
		configFlag(cmd, &file)
		cmd.Args = cobra.NoArgs
		cmd.RunE = func(cmd *cobra.Command, _ []string) error {
			c, err := loadConfig(file)
			if err != nil {
				return err
			}
			return run(cmd, c)
		}
		return cmd
	}
	backup := withConfig(&cobra.Command{
		Use:     "backup -o FILE",
		Short:   "Back the SQLite store up, also while the gateway runs",
		Long:    "Back the SQLite store up, also while the gateway runs. To restore, stop the gateway,\nand put the file in an empty data_dir as postbud.db.",
		Example: "  postbud store backup -o /backup/postbud-$(date +%F).db",
	}, func(cmd *cobra.Command, c *config.Config) error {
		if c.DatabaseURL != "" {
			return errors.New("the store is in PostgreSQL; back it up with pg_dump, and run 'postbud store restored' after a restore")
		}
		unsealed, err := store.Backup(cmd.Context(), string(c.DataDir), output)
		if err != nil {
			return err
		}
		if unsealed {
			fmt.Fprintln(cmd.ErrOrStderr(), "Warning: some of this backup is not encrypted. Replace it once the gateway has logged that all data is under the newest encryption key.")
		}
		fmt.Fprintln(cmd.OutOrStdout(), "Wrote", output)
		return nil
	})
	backup.Flags().StringVarP(&output, "output", "o", "", "the `file` to write")
	return withSubcommands(&cobra.Command{Use: "store", Short: "Back up, restore and move the store"}, required(backup, "output"), withConfig(&cobra.Command{
		Use:     "copy",
		Short:   "Copy the SQLite store to PostgreSQL",
		Long:    "Copy the SQLite store in data_dir to the empty database that database_url names.\nStop the gateway first. The SQLite store is left as it is.",
		Example: "  postbud store copy --config /etc/postbud/postbud.yaml",
	}, copyStore), withConfig(&cobra.Command{
		Use:   "restored",
		Short: "Say that the store has been restored from a snapshot or a dump",
		Long: "Say that the store has been restored by other means than 'postbud store backup', before\n" +
			"the gateway starts. Its queued letters are then treated as if they may have left already.",
		Example: "  pg_restore -d postbud postbud.dump && postbud store restored",
	}, markRestored))
}

func copyStore(cmd *cobra.Command, c *config.Config) error {
	if c.DatabaseURL == "" {
		return errors.New("set database_url in the configuration to the database to copy to")
	}
	rows, err := store.Copy(cmd.Context(), string(c.DataDir), string(c.DatabaseURL))
	if err == nil {
		fmt.Fprintf(cmd.OutOrStdout(), "Copied %d rows. Start the gateway, and remove %s once all is well.\n", rows, c.DataDir)
	}
	return err
}

func markRestored(cmd *cobra.Command, c *config.Config) error {
	st, err := store.Open(cmd.Context(), store.SourceOf(c))
	if err != nil {
		return err
	}
	if err := errors.Join(st.Write(cmd.Context(), (*store.Tx).MarkRestored), st.Close()); err != nil {
		return err
	}
	fmt.Fprintln(cmd.OutOrStdout(), "The store is ready; start the gateway.")
	return nil
}
