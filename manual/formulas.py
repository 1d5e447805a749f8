"""A Markdown extension that turns LaTeX into MathML, which browsers typeset without a script."""

from xml.etree.ElementTree import Element

from markdown import Extension, Markdown
from markdown.treeprocessors import Treeprocessor
from math_core import LatexToMathML

_CONVERTER = LatexToMathML(allow_unreliable_rendering=True)  # for \widetilde


class _Typesetter(Treeprocessor):
    def run(self, root: Element) -> None:
        """Convert the formulas that Arithmatex has found. One that is not valid raises an error."""
        for element in root.iterfind(".//*[@class='arithmatex']"):
            opening, latex = element.text[:2], element.text[2:-2]
            mathml = _CONVERTER.convert_with_local_state(latex, displaystyle=opening == r"\[")
            element.text = self.md.htmlStash.store(mathml)
            element.set("class", "formula")


class Formulas(Extension):
    def extendMarkdown(self, md: Markdown) -> None:
        md.treeprocessors.register(_Typesetter(md), "formulas", 15)  # after inline patterns


makeExtension = Formulas
