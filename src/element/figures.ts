const UNITS = ["B", "kB", "MB", "GB", "TB"];
/** So that 999,990 bytes are not "1,000.0 kB". */
const ROUNDS_UP = 1000 / 999.95;

export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes * ROUNDS_UP, 1)) / 3), UNITS.length - 1);
  const digits = power ? 1 : 0;
  const count = (bytes / 1000 ** power).toLocaleString("en", {
    minimumFractionDigits: digits,
    maximumFractionDigits: digits,
  });
  return `${count} ${UNITS[power]}`;
}

export function formatDuration(seconds: number): string {
  if (seconds < 60) return `${seconds} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}
