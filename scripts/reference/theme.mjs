// TypeDoc's Markdown, without the sections that repeat a signature.
import { makeRecursiveVisitor } from "typedoc";
import { MarkdownTheme, MarkdownThemeContext } from "typedoc-plugin-markdown";

const GENERATED = "<!-- Made from the doc comments by `npm run docs`. Edit those, and not this page. -->";

export class CompactTheme extends MarkdownTheme {
  getRenderContext(page) {
    const context = new MarkdownThemeContext(this, page, this.application.options);
    context.partials.signatures = (model) => callable(context, model);
    context.partials.hierarchy = ({ types, isTarget }) =>
      isTarget || types[0].name === "default"
        ? ""
        : `Has the fields of ${types.map((type) => context.partials.someType(type)).join(", ")}.`;
    return context;
  }

  render(page) {
    // A field's anchor is numbered by its place on the page, so one new field would change every later line.
    const text = super.render(page).replace(/<a id="[^"]*"><\/a> ?|^\*\*\*\n\n/gm, "");
    // A long union starts with a bar, for a line break that a table cannot have.
    return `${GENERATED}\n\n${text.replaceAll("| \\| ", "| ")}`;
  }
}

/** Of overloads, one is shown: the last, which is the plain one, unless another's comment has `@public`. */
function callable(context, model) {
  const signature = model.signatures.find(({ flags }) => flags.isPublic) ?? model.signatures.at(-1);
  const comment = signature.comment ?? model.signatures[0].comment ?? model.comment;
  const text = (parts) => context.helpers.getCommentParts(parts);
  const tags = (name) => comment?.getTags(name).map(({ content }) => text(content)) ?? [];
  const links = linksIn(context, signature);
  return [
    context.partials.signatureTitle(signature, {}),
    comment && text(comment.summary),
    throwsText(tags("@throws")),
    ...tags("@example"),
    links.length && `Types: ${links.join(", ")}.`,
  ]
    .filter(Boolean)
    .join("\n\n");
}

function throwsText(texts) {
  if (texts.length < 2) return texts[0] && `**Throws** ${texts[0]}`;
  return `**Throws**\n\n${texts.map((text) => `- ${text.replaceAll("\n", "\n  ")}`).join("\n")}`;
}

/** A block of code cannot hold links. */
function linksIn(context, { parameters = [], type }) {
  const named = new Set();
  const visitor = makeRecursiveVisitor({ reference: ({ reflection }) => reflection && named.add(reflection) });
  for (const each of [...parameters.map((parameter) => parameter.type), type]) each?.visit(visitor);
  return [...named]
    .filter((each) => context.router.hasUrl(each) && !each.parent.parent?.parent)
    .map((each) => `[\`${each.name}\`](${context.urlTo(each)})`);
}
