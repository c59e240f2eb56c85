"""The options that the papers' methods share: whose form of a method runs, and how it separates."""

from dataclasses import dataclass

from slotwright.masters.rooms.risk.promise import promised
from slotwright.masters.rooms.separation import separator
from slotwright.problem.day import Day
from slotwright.problem.errors import InputError


@dataclass(frozen=True)
class Form:
    """The options of these names.

    Attributes:
        as_published: Whether to leave out every warm start, cut and shortcut that the paper lacks.
        separation: How an assignment is ordered and timed.
        iis: Whether `covers` starts from Algorithm 4.
    """

    as_published: bool = False
    separation: str = "closed-form"
    iis: bool = False

    def separation_on(self, day: Day) -> str:
        """The closed form is ours. The paper has the MILP, which cannot charge idle time, and Algorithm 3."""
        if not self.as_published or self.separation != "closed-form":
            return self.separation
        return "covers" if day.appointments.idle_cost.any() else "milp"

    def check(self, day: Day, **devices: bool) -> None:
        """Refuse what this form cannot honour. The keywords are those of `check_published`."""
        check_published(day, self.as_published, **devices)
        kind = self.separation_on(day)
        if kind != self.separation and separator.milp_size(day) > separator.LARGEST_MILP:
            raise InputError(
                f"The option as_published=true separates as the paper does, which takes up to "
                f"{separator.LARGEST_MILP:,} scenarios × appointments, and the problem has "
                f"{separator.milp_size(day):,}. Use fewer scenarios, or leave as_published out."
            )
        separator.check(day, self.separation, self.iis)


def check_published(day: Day, as_published: bool, **devices: bool) -> None:
    """Refuse `as_published` where it would not be true. The keywords are the switches of the paper's own devices."""
    if not as_published:
        return
    faults = [
        f"The option {device}=false contradicts as_published=true, since the paper's method has that device. Leave "
        "one of them out."
        for device, is_on in devices.items()
        if not is_on
    ]
    if faults:
        raise InputError(*faults)
    require_one_sample(day, "as_published")


def require_one_sample(day: Day, option: str) -> None:
    """Refuse an option on a day whose limit is about the distribution."""
    if promised(day):
        raise InputError(
            f"The option {option}=true is about one sampled problem, but on drawn scenarios the model solves several "
            "and repairs their plans. Set [risk] confidence = 0, or give a scenario file."
        )
