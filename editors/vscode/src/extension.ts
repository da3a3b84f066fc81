import * as path from "node:path";
import * as vscode from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;

/** A model's errors depend on the files that it loads. */
const fileEvents = vscode.workspace.createFileSystemWatcher("**/*.{mdl,mod,run,dat,csv,xlsx}");

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  context.subscriptions.push(
    fileEvents,
    vscode.commands.registerCommand("optlang.run", runModel),
    vscode.commands.registerCommand("optlang.restart", restart),
    vscode.workspace.registerTextDocumentContentProvider("optlang", { provideTextDocumentContent: moduleText }),
    vscode.workspace.onDidChangeConfiguration(async (change) => {
      if (change.affectsConfiguration("optlang.path")) {
        await restart();
      }
    }),
  );
  await restart();
}

export async function deactivate(): Promise<void> {
  if (client?.isRunning()) {
    await client.stop();
  }
  client = undefined;
}

function program(): string {
  return vscode.workspace.getConfiguration("optlang").get("path", "optlang");
}

async function restart(): Promise<void> {
  await deactivate();
  const documentSelector = ["file", "untitled", "optlang"].map((scheme) => ({ scheme, language: "optlang" }));
  const server = { command: program(), args: ["lsp"] };
  client = new LanguageClient("optlang", "optlang", server, { documentSelector, synchronize: { fileEvents } });
  try {
    await client.start();
  } catch {
    void vscode.window.showErrorMessage(`Cannot start "${program()}". Install optlang, or set optlang.path.`);
  }
}

/** The standard library is built into the program, so its text comes from the server. */
async function moduleText(uri: vscode.Uri): Promise<string | undefined> {
  return (await client?.sendRequest<{ text: string }>("workspace/textDocumentContent", { uri: uri.toString() }))?.text;
}

/** Runs the model as a process of its own, so that no shell reads its file's name. */
async function runModel(uri?: vscode.Uri): Promise<void> {
  const document = uri ? await vscode.workspace.openTextDocument(uri) : vscode.window.activeTextEditor?.document;
  if (document?.uri.scheme !== "file") {
    void vscode.window.showErrorMessage("Save the model to a file first.");
    return;
  }
  if (document.isDirty && !(await document.save())) {
    return;
  }
  const file = document.uri.fsPath;
  const extra = vscode.workspace.getConfiguration("optlang", document).get<string[]>("runArguments", []);
  const execution = new vscode.ProcessExecution(program(), ["run", file, ...extra], { cwd: path.dirname(file) });
  const scope = vscode.workspace.getWorkspaceFolder(document.uri) ?? vscode.TaskScope.Workspace;
  const task = new vscode.Task({ type: "process" }, scope, path.basename(file), "optlang", execution);
  task.presentationOptions = { clear: true };
  await vscode.tasks.executeTask(task);
}
