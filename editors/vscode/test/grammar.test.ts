import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { loadWASM, OnigScanner, OnigString } from "vscode-oniguruma";
import { type IGrammar, INITIAL, type IRawGrammar, parseRawGrammar, Registry } from "vscode-textmate";

const REPOSITORY = "../..";

/** A piece of a line, with its innermost scope. */
interface Token {
  text: string;
  scope: string;
}

async function loadGrammar(): Promise<IGrammar> {
  await loadWASM(readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
  const file = "syntaxes/optlang.tmLanguage.json";
  const registry = new Registry({
    onigLib: Promise.resolve({
      createOnigScanner: (patterns: string[]): OnigScanner => new OnigScanner(patterns),
      createOnigString: (text: string): OnigString => new OnigString(text),
    }),
    loadGrammar: (): Promise<IRawGrammar> => Promise.resolve(parseRawGrammar(readFileSync(file, "utf8"), file)),
  });
  return (await registry.loadGrammar("source.optlang")) ?? assert.fail("the grammar does not load");
}

const grammar = loadGrammar();

/** The tokens of each line, without the blank ones. */
async function tokenize(text: string): Promise<Token[][]> {
  const loaded = await grammar;
  let state = INITIAL;
  return text.split("\n").map((line) => {
    const { tokens, ruleStack } = loaded.tokenizeLine(line, state);
    state = ruleStack;
    return tokens
      .map((token) => ({ text: line.slice(token.startIndex, token.endIndex).trim(), scope: token.scopes.at(-1) ?? "" }))
      .filter((token) => token.text !== "");
  });
}

const CASES: [source: string, text: string, scope: string][] = [
  ["var größe >= 0;", "größe", "variable.other.declaration"],
  ["var x integer;", "integer", "storage.modifier"],
  ["s.t. limit: x <= 1;", "s.t.", "storage.type"],
  ["subject to limit: x <= 1;", "limit", "entity.name.tag"],
  ["def f(x) = x;", "f", "entity.name.function"],
  ["import stats;", "stats", "entity.name.namespace"],
  ["set S := 1..n;", "1", "constant.numeric"],
  ["set S := 1..n;", "..", "keyword.operator"],
  ["param p := 2.5e-3;", "2.5e-3", "constant.numeric"],
  ["param p := sum {i in I} 1;", "sum", "keyword.other.iteration"],
  ["param p := max(1, 2);", "max", "support.function"],
  ["param p := 2 * prod[1];", "prod", "variable.other.readwrite"],
  ["param p := 2 * option;", "option", "variable.other.readwrite"],
  ["if done then solve;", "solve", "keyword.other.command"],
  ["display x.lb;", "lb", "support.variable.property"],
  ["printf 'a # %5.2f';", "%5.2f", "constant.other.placeholder"],
  ["/* one\nvar x; */", "var x;", "comment.block"],
  ["data;\nset S := sum-1;", "sum-1", "string.unquoted"],
  ["data;\nparam p := a -1.5;", "-1.5", "constant.numeric"],
  ["data;\nset S := a;\nsolve;\ndisplay exp(1);", "exp", "support.function"],
];

void test("each kind of token has its scope", async () => {
  for (const [source, text, scope] of CASES) {
    const token = (await tokenize(source)).flat().find((token) => token.text === text);
    assert.ok(token?.scope.startsWith(scope), `${text} in ${source} is ${token?.scope ?? "no token"}, not ${scope}`);
  }
});

void test("the shipped models have their comments, statements and nothing unknown", async () => {
  const files = ["models", "stdlib"].flatMap((folder) =>
    readdirSync(join(REPOSITORY, folder), { recursive: true, encoding: "utf8" })
      .filter((name) => name.endsWith(".mdl"))
      .map((name) => join(REPOSITORY, folder, name)),
  );
  assert.ok(files.length > 0);
  for (const file of files) {
    const text = readFileSync(file, "utf8");
    const tokens = await tokenize(text);
    let statements = 0;
    text.split("\n").forEach((line, index) => {
      const [first, second] = tokens[index] ?? [];
      const place = `${file}: ${line}`;
      if (line.trimStart().startsWith("#")) {
        assert.match(first?.scope ?? "", /^comment\./, place);
      } else if (/^(set|param|var|def|minimize|maximize|subject to) \w/.test(line)) {
        assert.match(first?.scope ?? "", /^storage\.type\./, place);
        assert.match(second?.scope ?? "", /^(variable\.other\.declaration|entity\.name|storage\.modifier)\./, place);
        statements += 1;
      } else if (/^(import|model|include|let|solve|printf|display|for|repeat|if|fix|unfix|drop|restore|option)\b/.test(line)) {
        assert.match(first?.scope ?? "", /^keyword\./, place);
        statements += 1;
      }
      assert.deepEqual(tokens[index]?.filter((token) => token.scope === "source.optlang"), [], place);
    });
    assert.ok(statements > 0, file);
  }
});
