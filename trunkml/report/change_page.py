"""One person before and after a change."""

from dataclasses import dataclass

from trunkml.report.page import render_page
from trunkml.risk.methods.lifting import index_in_words
from trunkml.risk.verdict.comparing import LEADING, change_in_words, grounds_in_words, leading
from trunkml.risk.within_person import OWN_MEASURES, Part, Within
from trunkml.wording import NO_VALUE


@dataclass(frozen=True, eq=False)
class ChangeView:
    """What the templates show of a comparison. It is `named` where a page holds several."""

    within: Within
    named: bool = False
    measures = OWN_MEASURES

    @property
    def leading(self) -> str:
        return leading(self.within.pairs[0].differences).measure

    @property
    def leading_title(self) -> str:
        return LEADING[self.leading].capitalize()

    @property
    def headline(self) -> str:
        if self.within.in_doubt:
            return "Check the sensors before relying on this comparison."
        return change_in_words(self.within.pairs[0].differences[self.leading])

    @property
    def grounds(self) -> str:
        whole = self.within.pairs[0]
        text = grounds_in_words(whole.differences)
        if self.within.in_doubt:
            text = f"{change_in_words(whole.differences[self.leading])} {text}"
        if None not in (whole.before.lifting_index, whole.after.lifting_index):
            text += f" The lifting index was {self.index(whole.before)} and is {self.index(whole.after)}."
        return text

    @staticmethod
    def index(part: Part) -> str:
        return NO_VALUE if part.lifting_index is None else index_in_words(part.lifting_index)


def change_page(view: ChangeView, subtitle: str) -> str:
    return render_page("change.html", title="Before and after", subtitle=subtitle, view=view)
