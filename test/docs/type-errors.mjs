// Type-checks code as a user's strict project would, against the built declarations.
import ts from "typescript";
import { writeGenerated } from "../runtimes/runtimes.mjs";
import { ROOT } from "./pages.mjs";

const { options } = ts.convertCompilerOptionsFromJson(
  {
    target: "es2023",
    module: "nodenext",
    lib: ["es2024", "dom", "dom.iterable", "dom.asynciterable"],
    types: ["node"],
    jsx: "react-jsx",
    strict: true,
    erasableSyntaxOnly: true,
    skipLibCheck: true,
    noEmit: true,
  },
  ROOT,
);

/** For each module's source, its errors as `{ line, message }`. `ambient` has files of global declarations. */
export function typeErrorsOf(sources, ambient = [], extension = "mts") {
  const paths = sources.map((source) => writeGenerated(extension, source));
  const program = ts.createProgram([...paths, ...ambient], options);
  const errorsIn = (path) => {
    const file = program.getSourceFile(path);
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map((error) => ({
      line: file.getLineAndCharacterOfPosition(error.start).line + 1,
      message: ts.flattenDiagnosticMessageText(error.messageText, " "),
    }));
  };
  const [broken] = ambient.flatMap(errorsIn);
  if (broken) throw new Error(`Line ${broken.line} of the ambient declarations: ${broken.message}`);
  return paths.map(errorsIn);
}
