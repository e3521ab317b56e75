export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found as T;
}

/** Strings among `children` stay text. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const created = Object.assign(document.createElement(tag), properties);
  created.append(...children);
  return created;
}

export function button(label: string, onclick: () => void): HTMLButtonElement {
  return element('button', { type: 'button', onclick }, label);
}

/**
 * Replaces the children of `parent`, and keeps the keyboard's place among them. Children that look the same stay, to
 * spare a moving slider their layout; so two that look the same must do the same.
 */
export function refill(parent: HTMLElement, children: readonly HTMLElement[]): void {
  const old = [...parent.children];
  if (old.length === children.length && old.every((each, index) => each.isEqualNode(children[index]))) return;
  const focused = old.indexOf(document.activeElement as Element);
  parent.replaceChildren(...children);
  children[focused]?.focus();
}
