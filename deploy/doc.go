// Package deploy has no code. Its tests check the files in this folder, and the README, with the programs that read them.
package deploy
