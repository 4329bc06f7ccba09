import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { resolve } from "node:path";

import { type ExtensionContext, commands, window, workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;
let restarting: Promise<void> = Promise.resolve();

async function start(): Promise<void> {
  const settings = workspace.getConfiguration("taskc");
  const command = settings.get("path", "taskc");
  const base = workspace.workspaceFolders?.[0]?.uri.fsPath ?? homedir();
  const folders = settings.get<string[]>("packagePaths", []).map((folder) => resolve(base, folder));
  for (const missing of folders.filter((folder) => !existsSync(folder))) {
    void window.showWarningMessage(`taskc.packagePaths names a folder that is not there: ${missing}`);
  }
  const args = ["lsp", ...folders.filter(existsSync).map((folder) => `--package-path=${folder}`)];
  // Windows looks for a program in the working folder first, which must not be one that was just downloaded.
  const server = { command, args, options: { cwd: homedir() } };
  client = new LanguageClient("taskc", "taskc", server, { documentSelector: [{ language: "task" }] });
  try {
    await client.start();
  } catch {
    client = undefined;
    void window.showErrorMessage(`Cannot start "${command}". Install taskc, or set taskc.path to the program.`);
  }
}

function restart(): Promise<void> {
  restarting = restarting.then(deactivate).then(start, start);
  return restarting;
}

export async function activate(context: ExtensionContext): Promise<void> {
  context.subscriptions.push(
    commands.registerCommand("taskc.restart", restart),
    workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("taskc") && restart()),
  );
  await restart();
}

export async function deactivate(): Promise<void> {
  await client?.dispose();
  client = undefined;
}
