package fault

import (
	"errors"
	"fmt"
	"strings"
)

// Remedy names what would put a fault right, where the words depend on the front end.
type Remedy uint8

// The remedies. The command line has words for each, in cli/remedies.
const (
	AllowOverwritten Remedy = iota
	AmountsInUnits
	BlocksOrReward
	ChangeScript
	ChangeTerms
	CheckChances
	CheckHashrate
	CheckLogin
	CheckZone
	ChooseDateOrder
	ChooseDecimalMark
	ChoosePool
	ChoosePoolRows
	ChooseRows
	CoinDecimals
	CoinsOrUnits
	CorrectColumn
	CorrectWhere
	CutWorkers
	DropBonus
	DropDifficulty
	DropOpenRound
	DropReward
	DropSubsidy
	DropWhere
	FewerShares
	FixZone
	FollowDifficulty
	FollowFees
	FollowSubsidy
	GiveBlocks
	GiveDifficulty
	GiveEncoding
	GiveFees
	GiveHashrateUnit
	GivePaid
	GiveRewards
	GiveStatus
	GiveSubsidy
	GiveZone
	IgnoreColumn
	KeepTotals
	ListMiners
	LowerFee
	MarkBlocks
	NameColumn
	NameIDColumn
	NameOrDenyMiner
	NamePaidMiner
	NameTimeColumn
	OneLogin
	OrCheckZone
	OrDateOrder
	OrDecimalMark
	OrIgnoreHash
	RealDifficulty
	RealEncoding
	RealHashrate
	ResettleRound
	RewardBlocksOnly
	ShorterInterval
	ShorterLog
	StartLedger
	UseAsDifficulty
	UseFileOrder
	UseNewDatabase
	UseTimeOrder
	YearLast
	// RemedyCount lets a test find a remedy that has no words.
	RemedyCount
)

type remedied struct {
	error
	remedy  Remedy
	subject string
}

func (r remedied) Unwrap() error { return r.error }

// For adds the remedy to an error, which is [ErrInvalid] unless it has a kind. A
// subject, such as a column's name, fills the {} in the front end's words.
func (r Remedy) For(err error, subject ...string) error {
	return remedied{WithKind(ErrInvalid, err), r, strings.Join(subject, "")}
}

// Errorf is For with a new error.
func (r Remedy) Errorf(format string, args ...any) error { return r.For(fmt.Errorf(format, args...)) }

type badSetting struct{ error }

func (b badSetting) Unwrap() error { return b.error }

// Setting reports a bad value of a setting. The message begins with the setting's name.
func Setting(name, format string, args ...any) error {
	return badSetting{Errorf(ErrInvalid, name+" "+format, args...)}
}

// Wording is how one front end tells its users what to do.
type Wording struct {
	// SettingPrefix goes before a setting's name.
	SettingPrefix string
	// Remedies follow their error after a semicolon, unless they begin with punctuation.
	// One that is missing is left unsaid.
	Remedies map[Remedy]string
}

// Describe returns an error's message with its remedies.
func (w Wording) Describe(err error) string {
	message := err.Error()
	if bad, found := errors.AsType[badSetting](err); found {
		message = strings.Replace(message, bad.Error(), w.SettingPrefix+bad.Error(), 1)
	}
	for next, found := errors.AsType[remedied](err); found; next, found = errors.AsType[remedied](next.error) {
		words := strings.ReplaceAll(w.Remedies[next.remedy], "{}", next.subject)
		if words != "" && words[0] != ',' && words[0] != '.' {
			words = "; " + words
		}
		message = strings.Replace(message, next.Error(), next.Error()+words, 1)
	}
	return message
}
