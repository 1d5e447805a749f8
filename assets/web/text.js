// Draws a tree of [tag, attributes, ...children]. Strings become text nodes, never markup.
function build(tree) {
  if (typeof tree === "string") return document.createTextNode(tree);
  const [tag, attributes, ...children] = tree;
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.map(build));
  return element;
}

cofield.define("text", ({ model, el }) => {
  model.on("content", () => el.replaceChildren(...JSON.parse(model.content).map(build)));
});
