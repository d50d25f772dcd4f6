"""`next_announcement` and the outbox, by themselves."""

from smartwatchd.alerts.news import News, Occasion, next_announcement
from smartwatchd.alerts.outbox import Outbox
from smartwatchd.alerts.subject import Subject
from smartwatchd.detect.levels import Level
from smartwatchd.tracking.concerns import Concern, Told

HEAT, WEAR = Concern("heat", Level.WATCH), Concern("wear", Level.WARNING)
MISSING, UNREADABLE = (Concern(f"blind.{how}", Level.WARNING) for how in ("missing", "unreadable"))


def subject(*concerns, name="d"):
    return Subject(name, max((c.level for c in concerns), default=Level.OK), concerns)


def announced(*steps, reminder_interval=None):
    """Each step is the concerns of one second. Gives each step's occasion and keys, or None."""
    told, said = Told(), []
    for now, concerns in enumerate(steps, 1000):
        news, told = next_announcement(subject(*concerns), told, now, reminder_interval)
        said.append(news and (str(news.occasion), *news.keys))
    return said


def quiet(concern):
    return Concern(concern.key, concern.level, quiet=True)


def test_a_quiet_concern_is_not_marked_as_told_by_other_news():
    assert announced([quiet(MISSING), HEAT], [MISSING, HEAT])[1] == ("trouble", "blind.missing")


def test_one_that_was_told_stays_told_while_it_is_quiet():
    assert announced([MISSING], [quiet(MISSING), HEAT], [MISSING, HEAT])[2] is None


def test_a_recovery_names_only_what_has_ended():
    assert announced([HEAT, WEAR], [HEAT])[1] == ("recovery", "wear")


def test_a_drive_that_is_lost_in_another_way_is_not_back():
    assert announced([WEAR, MISSING], [WEAR, quiet(UNREADABLE)])[1] is None


def test_nothing_is_reminded_of_that_was_never_told():
    assert announced([], [quiet(MISSING)], reminder_interval=1) == [None, None]


def test_a_concern_that_fell_is_news_when_it_rises_again():
    milder = Concern("wear", Level.WATCH)
    assert announced([WEAR], [milder], [WEAR])[1:] == [("recovery",), ("trouble", "wear")]


def test_a_concern_may_gain_or_lose_its_limit():
    counted = Concern("wear", Level.CRITICAL, 4, worse_at=8)
    assert announced([WEAR], [counted], [counted])[2] is None
    assert announced([counted], [WEAR, HEAT], [WEAR, HEAT])[2] is None


def owed_after(*occasions):
    outbox = Outbox()
    for first, (occasion, key) in enumerate(occasions):
        outbox.add("d", News(occasion, (key,), first))
    return outbox.owed["d"].news


def test_what_is_owed_is_joined_by_its_occasion():
    trouble, reminder, recovery = Occasion
    assert owed_after((recovery, "a"), (trouble, "b")) == News(trouble, ("b",), 1)
    assert owed_after((reminder, "a"), (trouble, "b")) == News(trouble, ("a", "b"), 1)
    assert owed_after((trouble, "a"), (reminder, "b")) == News(trouble, ("a", "b"), 0)


def test_one_message_is_under_way_at_a_time_and_only_failures_count_as_failing():
    outbox, subjects = Outbox(), {name: subject(HEAT, name=name) for name in "ab"}
    for name in subjects:
        outbox.add(name, News(Occasion.TROUBLE, ("heat",)))
    assert [len(outbox.take(subjects, 0)) for _ in range(2)] == [1, 0]
    assert outbox.failing == 0


def test_news_is_tried_at_once_whatever_has_failed_before():
    outbox, subjects = Outbox(), {"d": subject(HEAT, WEAR)}
    outbox.add("d", News(Occasion.TROUBLE, ("heat",)))
    outbox.take(subjects, 0)
    outbox.failed(0, 3600)
    assert not outbox.take(subjects, 1)
    outbox.add("d", News(Occasion.TROUBLE, ("wear",)))
    assert outbox.take(subjects, 1)


def test_trouble_that_ended_while_its_message_was_failing_is_not_sent():
    outbox = Outbox()
    outbox.add("d", News(Occasion.TROUBLE, ("heat",)))
    outbox.take({"d": subject(HEAT)}, 0)
    outbox.failed(0, 3600)
    assert outbox.take({"d": subject()}, 3600) == []
    assert outbox.owed == {}
