"""Choosing a lesson, and stepping through it."""

import itertools

from cofield_explorer.controls.items import Control, Section, button, choice, untitled
from cofield_explorer.controls.registry import at_step
from cofield_explorer.state import Settings
from cofield_explorer.state.lessons import Lesson, lessons


def lesson_chooser(settings: Settings) -> Control:
    options = {"": "Lessons"} | {
        key: f"{n}. {lesson.title}" for n, (key, lesson) in enumerate(lessons().items(), 1)
    }

    def choose(key: str) -> Settings:
        return at_step(settings, lessons()[key], 0) if key else settings

    return choice(
        "lesson", "Lessons", "Short guided lessons", "", options, choose, kind="select"
    ).slowly()


def lesson_tools(settings: Settings) -> list[Section]:
    if settings.lesson is None:
        return []
    lesson, step = settings.lesson
    onward = _onward(lesson, step)
    back = button("back", "Back", "", lambda: at_step(settings, lesson, max(step - 1, 0))).slowly()
    controls = [back.enabled(step > 0)]
    if onward:
        label = "Next" if onward[0] is lesson else "Next lesson"
        controls.append(button("next", label, "", lambda: at_step(settings, *onward)).slowly())
    closed, text = settings.replace(lesson=None), "Keep the setting"
    if settings.set_aside:
        closed, text = settings.set_aside.for_visitor(settings), "Back to your own table"
    controls.append(button("close", "Close", text, lambda: closed))
    return untitled(*controls)


def _onward(lesson: Lesson, step: int) -> tuple[Lesson, int] | None:
    if step + 1 < len(lesson.steps):
        return lesson, step + 1
    following = dict(itertools.pairwise(lessons().values())).get(lesson)
    return (following, 0) if following else None
