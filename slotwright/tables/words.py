"""Comparing and quoting text as a person would."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad\x1a"))
_LOOKALIKES = str.maketrans("‘’‐‑–—−", "''-----")
_GUARDED = re.compile(r"""'([=+\-@].*)|="([^"]*)\"""", re.DOTALL)
_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "nat", "null", "(null)", "none", "\\n", "-", "--", ".", "?"}
)
_TOTAL = (
    r"(?:(?:grand|sub|sous|overall|running|page|daily|weekly|monthly|yearly)[- ]?)?"
    r"(?:total(?:s|t|e|es)?|totaux|totaal|sum|summa|summe|somme|suma|soma|average|count)(?: (?:général|general|geral))?"
    r"|(?:zwischen|gesamt|end)summe|(?:gesamt|teil)?ergebnis|(?:ins)?gesamt|eindtotaal|totale complessivo"
    r"|(?:del|total)sum(?:ma)?|i alt|yhteensä|razem|celkem|итого|всего|合計|合计|小計|小计|総計|总计"
)
TOTAL_STEMS = "tota|sum|som|average|count|ergebnis|gesamt|i alt|yhteens|razem|celkem|итого|всего|計|计"
"""A pattern that every label of a total contains, for a quick search among many cells."""
_BARE_TOTAL = re.compile(rf"\W*(?:{_TOTAL})(?: ?\(.*\)|:? \d[\d,. ]*(?: \w+)?)?\W*")
_GROUP_TOTAL = re.compile(
    rf"\W*(?:{_TOTAL})(?: (?:for|of|für|pour|de)\b)?[ :-]+(.+?)[ :*]*|(.*?[^ ,:-])[ :-]+(?:{_TOTAL})\W*"
)
MOST_HEADINGS = 30  # that a message lists, where the user must choose among them
CLOSE_MATCH = 0.75  # the likeness that `nearest` should ask for where a wrong hint would mislead
_LONGEST_QUOTED = 60  # letters
_LONGEST_COMPARED = 100  # letters; likeness takes quadratic time
_LONGEST_LABEL = 120  # letters; a longer cell is a note
_YES = frozenset({"true", "t", "yes", "y", "1", "x", "ja", "oui", "si", "sí", "wahr", "vrai"})
_NO = frozenset({"false", "f", "no", "n", "0", "nei", "nein", "nej", "nee", "non", "falsch", "faux"})


def unguarded(text: str) -> str:
    """Without the marks that keep a spreadsheet from reading text as a formula or a number."""
    guarded = _GUARDED.fullmatch(text)
    return (guarded[1] or guarded[2]) if guarded else text


def clean(text: str) -> str:
    """Without stray, doubled, non-breaking or invisible spaces."""
    return unguarded(" ".join(unicodedata.normalize("NFC", text.translate(_INVISIBLE)).split()))


def fold(text: str) -> str:
    """Equal for two spellings of one name."""
    return unicodedata.normalize("NFKC", clean(text)).translate(_LOOKALIKES).casefold()


def heading_key(text: str) -> str:
    """Equal for `no_show`, `No-show` and `NoShow`, and for `mean` and `Mean (min)`."""
    return re.sub(r"[(\[]min(s|utes)?\.?[)\]]$|[\W_]", "", fold(text))


def is_missing(text: str) -> bool:
    """Whether the text is blank, or a mark for no value such as `NA`."""
    return fold(text) in _MISSING


def totalled(text: str) -> str | None:
    """What a cell may be the total of, folded: `eye` for `Eye Total`, "" for `Subtotal`, and None for `Knee, total`.

    `Total hip replacement` gives `hip replacement`, so the caller must see whether there is such a group.
    """
    words = fold(text)
    if len(words) > _LONGEST_LABEL:
        return None
    if _BARE_TOTAL.fullmatch(words):
        return ""
    found = _GROUP_TOTAL.fullmatch(words)
    if found is None:
        return None
    return found[1] or found[2]


def truth(text: str) -> bool | None:
    """True for a word for yes, false for a word for no, and None for any other text."""
    word = fold(text)
    if word in _YES:
        return True
    if word in _NO:
        return False
    return None


def figure_key(text: str) -> str:
    """Equal for `007`, `7` and `7.0`, which a spreadsheet turns into each other."""
    word = fold(text)
    figure = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", word)
    return figure[1] if figure else word


class Names:
    """Finds a name in a list, whatever its letter case and spaces, and even if it lost its leading zeros."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = tuple(names)
        self._folded: dict[str, int] = {}
        self._figures: dict[str, int | None] = {}
        for index, name in enumerate(self.names):
            self._folded.setdefault(fold(name), index)
            figure = figure_key(name)
            self._figures[figure] = None if figure in self._figures else index

    def find(self, name: str) -> int | None:
        """The name's index. None if it is absent, or if only its digits match and several names have them."""
        return self._folded.get(fold(name), self._figures.get(figure_key(name)))


def quoted(value: object) -> str:
    """In quotes, short, and with nothing that a terminal would act on."""
    text = str(value)
    if len(text) > _LONGEST_QUOTED:
        text = text[: _LONGEST_QUOTED - len("...")] + "..."
    return f'"{printable(text)}"'


def printable(text: str) -> str:
    """With control characters written as escapes."""
    return "".join(letter if letter.isprintable() else letter.encode("unicode_escape").decode() for letter in text)


def listed(names: Sequence[object], most: int = 12) -> str:
    """The first `most` names in quotes, and how many more there are."""
    shown = ", ".join(quoted(name) for name in names[:most])
    if len(names) > most:
        return f"{shown} and {len(names) - most:,} more"
    return shown


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that is most like this one, if their likeness, from 0 to 1, reaches `cutoff`."""
    spellings = {fold(candidate)[:_LONGEST_COMPARED]: candidate for candidate in known}
    close = difflib.get_close_matches(fold(name)[:_LONGEST_COMPARED], spellings, 1, cutoff)
    return spellings[close[0]] if close else None


def suggestion(name: str, known: Sequence[str], what: str = "choices") -> str:
    """A sentence that offers the nearest known name, or lists them."""
    if (close := nearest(name, known)) is not None:
        return f"Did you mean {quoted(close)}?"
    return f"The {what} are {listed(known)}." if known else f"There are no {what}."


def counted(count: int, noun: str) -> str:
    """Such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
