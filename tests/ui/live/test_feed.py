from spdm_core.publishing.web_map.payloads import Part, ThrottledList, message_for
from spdm_ui.live import markup
from spdm_ui.live.feed import CacheBuster, ChangeToken, Feed, Reader


def test_a_part_is_sent_once():
    view = {"geometry": Part("g", lambda: 1), "frames": [Part("f1", lambda: 2)]}
    first, known = message_for(view, set())
    view["frames"].append(Part("f2", lambda: 3))
    assert (first["parts"], message_for(view, known)[0]["parts"]) == ({"g": 1, "f1": 2}, {"f2": 3})


def test_an_edition_lasts_only_while_its_content_stays():
    cache_buster, seen = CacheBuster(), []
    for content in "aabaa":
        cache_buster.begin_run()
        seen.append(cache_buster.of(content))
    assert seen == [1, 1, 3, 4, 4]


def following(frames):
    feed = Feed("visitor", "origin", lambda: ChangeToken(None, list(frames)))
    feed.regions["map"] = lambda: {"frames": ThrottledList([Part(f"{n}", int) for n in frames], 3)}
    reader = Reader(feed)
    reader.follow({"map": 1})
    return reader


def test_a_slow_reader_skips_to_the_latest_frames_and_fills_in_later():
    frames = [0]
    reader = following(frames)
    assert list(reader.news("map")["map"]["parts"]) == ["0"]
    assert not reader.outdated()
    frames += range(1, 10)
    assert list(reader.news("map")["map"]["parts"]) == ["1", "5", "9"]
    frames[:] = frames[::3]
    message = reader.news("map")["map"]
    assert (list(message["parts"]), len(message["view"]["frames"])) == (["3", "6"], 4)
    assert not reader.outdated()


def test_a_region_that_starts_afresh_is_sent_whole():
    reader = following([0, 1])
    reader.news("map")
    reader.follow({"map": 1})
    assert reader.news("map") == {}
    reader.follow({"map": 2})
    assert list(reader.news("map")["map"]["parts"]) == ["0", "1"]


def test_a_redraw_is_asked_for_once_and_never_during_one():
    feed = Feed(
        "visitor", "origin", lambda: ChangeToken("ended", None), drawn="running", is_drawing=True
    )
    reader = Reader(feed)
    assert not reader.outdated()
    feed.is_drawing = False
    assert [reader.news(name) for name in reader.outdated()] == [{"redraw": {}}]
    assert not reader.outdated()


def test_markup_keeps_text_as_text():
    odd = '<img src=x onerror="1">'
    pieces = (
        markup.say(odd),
        markup.notice(odd),
        markup.bullets([odd]),
        markup.figures({odd: odd}),
        markup.choices(odd, "name", {1.0: odd}),
        markup.progress(0.5, odd),
    )
    assert all("<img" not in piece and "&lt;img" in piece for piece in pieces)


def test_a_page_hears_when_its_file_is_being_made_and_when_that_ends():
    reader = Reader(feed := Feed("visitor", "origin"))
    reader.follow({"downloads": 1})
    assert not reader.outdated()
    with feed.making_a_file():
        assert reader.news(*reader.outdated())["downloads"]["view"] == {"count": 1}
    assert reader.news(*reader.outdated())["downloads"]["view"] == {"count": 0}
