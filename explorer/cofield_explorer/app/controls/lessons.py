"""Choosing a lesson, and stepping through it."""

import itertools

from cofield_explorer.app.controls.registry import at_step
from cofield_explorer.state.lessons import Lesson, lessons
from cofield_explorer.state.settings import Settings
from cofield_explorer.widgets.controls import Control, Section, button, choice, untitled
from cofield_explorer.widgets.text import Tree


def lesson_chooser(settings: Settings) -> Control:
    options = {"": "Lessons"} | {
        key: f"{n}. {lesson.title}" for n, (key, lesson) in enumerate(lessons().items(), 1)
    }

    def choose(key: str) -> Settings:
        return at_step(settings, lessons()[key], 0) if key else settings

    return (
        choice("lesson", "Lessons", "Short guided lessons", "", options, choose).as_list().slowly()
    )


def lesson_tools(settings: Settings) -> list[Section]:
    if settings.display.lesson is None:
        return []
    lesson, step = settings.display.lesson
    onward = _onward(lesson, step)
    back = button("back", "Back", "", lambda: at_step(settings, lesson, max(step - 1, 0))).slowly()
    controls = [back.enabled(step > 0)]
    if onward:
        label = "Next" if onward[0] is lesson else "Next lesson"
        controls.append(button("next", label, "", lambda: at_step(settings, *onward)).slowly())
    closed, text = settings.replace(lesson=None), "Close the lesson, and keep its model"
    if settings.data.set_aside:
        closed, text = (
            settings.data.set_aside.for_visitor(settings),
            "Close the lesson, and go back to your own table",
        )
    controls.append(button("close", "Close", text, lambda: closed))
    return untitled(*controls)


def _onward(lesson: Lesson, step: int) -> tuple[Lesson, int] | None:
    if step + 1 < len(lesson.steps):
        return lesson, step + 1
    next_lesson = dict(itertools.pairwise(lessons().values())).get(lesson)
    return (next_lesson, 0) if next_lesson else None


def lesson_tree(settings: Settings) -> list[Tree]:
    if settings.display.lesson is None:
        return []
    lesson, n = settings.display.lesson
    step = lesson.steps[n]
    heading = ["h3", {}, lesson.title, ["small", {}, f"{n + 1} of {len(lesson.steps)}"]]
    return [heading, ["p", {"aria-live": "polite"}, f"{step.text} ", ["strong", {}, step.move]]]
