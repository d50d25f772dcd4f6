"""An alert as its drives' timelines keep it."""

from smartwatchd.alerts.alert import Item
from smartwatchd.alerts.news import Occasion
from smartwatchd.tracking.timeline import Entry


def timeline_entries(item: Item, now: float) -> list[Entry]:
    """Reminders are left out, or they would push out the rest."""
    subject, news = item
    if news.occasion == Occasion.REMINDER:
        return []
    kind = "recovery" if news.occasion == Occasion.RECOVERY else "alert"
    if drive := subject.drive:
        text = "; ".join(drive.reasons) or "no sign of trouble now"
        return [Entry(drive.id, now, kind, str(drive.blindness or drive.headline), text)]
    if (array := subject.array) and array.alarming:
        return [Entry(d.id, now, kind, str(array.level), array.summary) for d in array.named]
    return []
