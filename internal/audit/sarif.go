package audit

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/advisory"
	"depsolve/internal/env"
	"depsolve/internal/paths"
	"depsolve/internal/redact"
)

// SARIF is a log of SARIF 2.1.0, to be written as JSON.
type SARIF struct {
	Schema  string     `json:"$schema"`
	Version string     `json:"version"`
	Runs    []sarifRun `json:"runs"`
}

type sarifRun struct {
	Tool struct {
		Driver sarifDriver `json:"driver"`
	} `json:"tool"`
	Invocations []sarifInvocation `json:"invocations"`
	Results     []sarifResult     `json:"results"`
}

type sarifDriver struct {
	Name    string      `json:"name"`
	Version string      `json:"version"`
	Rules   []sarifRule `json:"rules"`
}

type sarifRule struct {
	ID          string       `json:"id"`
	Description sarifMessage `json:"shortDescription"`
	HelpURI     string       `json:"helpUri,omitempty"`
	Properties  struct {
		Tags []string `json:"tags"`
		// SecuritySeverity is the score by which GitHub ranks an alert.
		SecuritySeverity string `json:"security-severity,omitempty"`
	} `json:"properties"`
}

type sarifInvocation struct {
	Successful    bool                `json:"executionSuccessful"`
	Notifications []sarifNotification `json:"toolExecutionNotifications"`
}

type sarifNotification struct {
	Level   string       `json:"level"`
	Message sarifMessage `json:"message"`
}

type sarifResult struct {
	RuleID       string          `json:"ruleId"`
	RuleIndex    int             `json:"ruleIndex"`
	Level        string          `json:"level"`
	Message      sarifMessage    `json:"message"`
	Locations    []sarifLocation `json:"locations"`
	Fingerprints struct {
		Finding string `json:"depsolveFinding/v1"`
	} `json:"partialFingerprints"`
}

type sarifLocation struct {
	Physical struct {
		Artifact struct {
			URI string `json:"uri"`
		} `json:"artifactLocation"`
		Region struct {
			StartLine int `json:"startLine"`
		} `json:"region"`
	} `json:"physicalLocation"`
}

type sarifMessage struct {
	Text string `json:"text"`
}

// plainText escapes what SARIF would read as a link or a placeholder, even in a message that is not Markdown.
func plainText(format string, args ...any) sarifMessage {
	escaper := strings.NewReplacer(`\`, `\\`, "[", `\[`, "]", `\]`, "{", "{{", "}", "}}")
	return sarifMessage{escaper.Replace(redact.Line(fmt.Sprintf(format, args...)))}
}

// NewSARIF returns the findings of any number of reports as one run. Paths start at the top of the
// checkout under GitHub Actions, and otherwise at the run's folder.
func NewSARIF(e *env.Env, toolVersion string, reports ...*Report) *SARIF {
	run := sarifRun{Results: []sarifResult{}}
	driver := sarifDriver{Name: "depsolve", Version: toolVersion, Rules: []sarifRule{}}
	invocation := sarifInvocation{Successful: true, Notifications: []sarifNotification{}}
	for _, report := range reports {
		for _, f := range report.Findings {
			index := slices.IndexFunc(driver.Rules, func(rule sarifRule) bool { return rule.ID == f.ID })
			if index < 0 {
				index, driver.Rules = len(driver.Rules), append(driver.Rules, f.sarifRule())
			}
			run.Results = append(run.Results, f.sarifResult(index, lockURI(e, f.LockPath)))
		}
		for _, n := range report.NotChecked {
			notice := sarifNotification{"warning", plainText("%s is not checked: %s", n.Name, n.Reason)}
			if !slices.Contains(invocation.Notifications, notice) {
				invocation.Notifications = append(invocation.Notifications, notice)
			}
		}
	}
	run.Tool.Driver, run.Invocations = driver, []sarifInvocation{invocation}
	const schema = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
	return &SARIF{schema, "2.1.0", []sarifRun{run}}
}

func lockURI(e *env.Env, path string) string {
	relative, inCheckout := paths.Relative(e.Vars.Get("GITHUB_WORKSPACE"), path)
	if !inCheckout {
		relative, _ = filepath.Rel(e.Dir, path)
	}
	return (&url.URL{Path: filepath.ToSlash(cmp.Or(relative, path))}).String()
}

func (f Finding) sarifRule() sarifRule {
	rule := sarifRule{ID: f.ID, Description: plainText("%s", cmp.Or(f.Title, f.ID))}
	if link, err := url.Parse(f.URL); err == nil && !strings.ContainsAny(link.String(), "\"<>\\^`{|}") {
		rule.HelpURI = link.String()
	}
	rule.Properties.Tags = []string{"security"}
	// Where a database has only a word, the middle of that word's range of scores stands for it.
	middle := [...]float64{advisory.Low: 2, advisory.Medium: 5.5, advisory.High: 8, advisory.Critical: 9.5}
	if score := cmp.Or(f.Score, middle[f.Severity]); score > 0 {
		rule.Properties.SecuritySeverity = fmt.Sprintf("%.1f", score)
	}
	return rule
}

func (f Finding) sarifResult(ruleIndex int, uri string) sarifResult {
	result := sarifResult{RuleID: f.ID, RuleIndex: ruleIndex, Level: "warning", Locations: make([]sarifLocation, 1)}
	if f.Severity >= advisory.High {
		result.Level = "error"
	} else if f.Severity == advisory.Low {
		result.Level = "note"
	}
	text := fmt.Sprintf("%s has %s (%s): %s.", f.subject(), f.ID, f.Severity, strings.TrimSuffix(f.Title, "."))
	if f.Fix.Status != Unsolved {
		text += " Fix: " + f.Fix.Summary + "."
	}
	result.Message = plainText("%s", text)
	result.Locations[0].Physical.Artifact.URI, result.Locations[0].Physical.Region.StartLine = uri, f.Line
	// An alert stays the same one while its line moves, or the package goes to another affected version.
	result.Fingerprints.Finding = fmt.Sprintf("%x", sha256.Sum256([]byte(uri+"\n"+f.Name+"\n"+f.ID)))
	return result
}
