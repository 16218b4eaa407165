// The files of a drop. Those in folders are named by their paths, as a sweep index names them.

/** A loader, or null if no folder was dropped. The browser empties `transfer` after the event. */
export function folderLoader(transfer) {
  const entries = [...transfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
  return entries.some((entry) => entry.isDirectory) ? () => filesBelow(entries) : null;
}

async function filesBelow(entries) {
  const visible = entries.filter((entry) => !entry.name.startsWith("."));
  return (await Promise.all(visible.map(filesOf))).flat();
}

async function filesOf(entry) {
  if (entry.isDirectory) return filesBelow(await entriesOf(entry));
  const file = await new Promise((resolve, reject) => entry.file(resolve, reject));
  return new File([file], entry.fullPath.slice(1));
}

async function entriesOf(folder) {
  const reader = folder.createReader();
  const entries = [];
  for (;;) {
    // Chromium gives a hundred at a time.
    const batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (batch.length === 0) return entries;
    entries.push(...batch);
  }
}
