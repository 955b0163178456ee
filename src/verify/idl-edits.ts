/** Small changes to the text of an IDL file, each with the words that tell a user to make it. */

export interface IdlEdit {
  /** Completes "In the IDL file, …". */
  instruction: string;
  /** Undefined if the place to change is not found. */
  apply(idl: string): string | undefined;
}

/** Comments become spaces, so that offsets stay right. */
function withoutComments(idl: string): string {
  return idl.replace(/\/\*[\s\S]*?\*\/|\/\/.*/g, (comment) => ' '.repeat(comment.length));
}

export function addRule(rule: string): IdlEdit {
  return { instruction: `add ${rule}`, apply: (idl) => `${idl}\n${rule}\n` };
}

export function setProperty(name: string, value: string): IdlEdit {
  const setting = `${name} = ${value}`;
  return {
    instruction: `set ${setting} in service_global_info`,
    apply(idl) {
      const code = withoutComments(idl);
      const present = new RegExp(`\\b${name}\\s*=\\s*\\w+`);
      if (present.test(code)) return code.replace(present, setting);
      const opening = /\bservice_global_info\s*=\s*\{/;
      return opening.test(code)
        ? code.replace(opening, `$& ${setting},`)
        : `${code}\nservice_global_info = { ${setting} };\n`;
    },
  };
}

/** Where each parameter of a function's prototype starts and ends. */
function parameterSpans(code: string, fn: string): [number, number][] {
  const name = new RegExp(`\\b${fn}\\s*\\(`).exec(code);
  const spans: [number, number][] = [];
  if (!name) return spans;
  let start = name.index + name[0].length;
  for (let at = start, depth = 1; at < code.length && depth > 0; at++) {
    if (code[at] === '(') depth++;
    if (code[at] === ')') depth--;
    if (depth > 1 || (depth === 1 && code[at] !== ',')) continue;
    spans.push([start, at]);
    start = at + 1;
  }
  return spans;
}

/** `opening` is the annotation up to the parameter: `desc_data(` or `desc_data_add(total, `. */
export function annotateParameter(fn: string, index: number, declaration: string, opening: string): IdlEdit {
  return {
    instruction: `write ${opening}${declaration}) for that parameter of ${fn}`,
    apply(idl) {
      const code = withoutComments(idl);
      const [start, end] = parameterSpans(code, fn)[index] ?? [];
      return end
        ? `${code.slice(0, start)}${opening}${code.slice(start, end).trim()})${code.slice(end)}`
        : undefined;
    },
  };
}

export function bothEdits(first: IdlEdit, second: IdlEdit): IdlEdit {
  return {
    instruction: `${first.instruction}, and ${second.instruction}`,
    apply(idl) {
      const once = first.apply(idl);
      return once && second.apply(once);
    },
  };
}
