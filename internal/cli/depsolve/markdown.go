package depsolve

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"depsolve/internal/graph"
	"depsolve/internal/pipeline"
	"depsolve/internal/redact"
)

func (a *app) markdownFlag(cmd *cobra.Command) { formatFlag(cmd, &a.format, "text", "markdown") }

func (a *app) inMarkdown() bool { return a.format == "markdown" }

// writeChanges writes what an update did as a table for a pull request.
func (a *app) writeChanges(out io.Writer, outcomes []pipeline.Outcome) {
	rows := [][]string{{"File", "Package", "Change", "From", "To", "Changelog"}}
	for _, o := range outcomes {
		for _, r := range o.Raised {
			rows = append(rows, []string{r.File, r.Name, "requirement", r.From, r.To, ""})
		}
		for _, c := range o.Changes {
			rows = append(rows, []string{
				o.Lock, c.Name, string(c.Kind), graph.ShortVersion(c.From), graph.ShortVersion(c.To), c.Changelog,
			})
		}
	}
	if len(rows) == 1 {
		fmt.Fprintln(out, "No version changed.")
		return
	}
	a.writeLinkedTable(out, rows)
}

// writeLinkedTable writes a table with a heading, whose last column has links. That column is left out if it is empty.
func (a *app) writeLinkedTable(out io.Writer, rows [][]string) {
	link := len(rows[0]) - 1
	if !slices.ContainsFunc(rows[1:], func(row []string) bool { return row[link] != "" }) {
		for i := range rows {
			rows[i] = rows[i][:link]
		}
	}
	if !a.inMarkdown() {
		writeTable(out, rows)
		return
	}
	for i, row := range rows {
		cells := make([]string, len(row))
		for column, text := range row {
			cells[column] = markdownText(text)
			if i > 0 && column == link && text != "" {
				target := strings.NewReplacer("(", "%28", ")", "%29", "|", "%7C").Replace(text)
				cells[column] = "[changelog](" + target + ")"
			}
		}
		fmt.Fprintf(out, "| %s |\n", strings.Join(cells, " | "))
		if i == 0 {
			fmt.Fprintf(out, "|%s\n", strings.Repeat("---|", len(row)))
		}
	}
}

// markdownText keeps a package's text from becoming markup.
func markdownText(text string) string {
	var escaped strings.Builder
	for _, r := range redact.Line(text) {
		if strings.ContainsRune("\\|*[]<~", r) {
			escaped.WriteByte('\\')
		}
		escaped.WriteRune(r)
	}
	return escaped.String()
}
