// Package bulk writes and reads bulks: the tar.lzma archives in which Digital
// Post takes many MeMos at once (Technical Integration guide, chapter 10).
//
// # Format
//
// The guide names the format. These details come from the agency's MeMo
// library, and have not been tried against the live service:
//
//   - The stream is LZMA-alone (.lzma), not .xz or LZMA2, and starts 5d 00 00.
//   - Its dictionary size is exactly 4, 8, 16, 32, 64 or 128 MiB.
//   - Inside is a tar of at least one regular file, with no folders. Each is named
//     <messageUUID>.xml or <messageUUID>.
//
// This command makes one by hand:
//
//	tar -c *.xml | xz --format=lzma > bulk.tar.lzma
//
// LZMA-alone has no checksum, and tar has one only for its headers, so a Reader
// cannot notice all damage. [Writer.Verify] can. The package does not look inside
// the MeMos.
//
// # Limits
//
// A [Writer] uses a 4 MiB dictionary. It holds under 9 MiB whatever the size of
// the MeMos, plus some 40 bytes for each UUID. The same MeMos in the same order
// always give the same bytes. It uses a second core if one is free.
//
// A [Reader] holds a dictionary of up to 128 MiB. If it can seek in the archive, it
// starts with 4 MiB whatever the header asks for, and takes more only when the data
// refers further back.
//
// It refuses an archive that is past its [Limits], or whose tar headers and padding
// take more than 2 MiB plus 8 KiB for each entry. Like the agency's library, it
// ignores what follows the end of the tar and the end of the LZMA stream.
package bulk
