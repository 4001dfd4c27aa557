import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { Level } from 'level';

export interface Lock {
  release(): Promise<void>;
}

/**
 * Creates `folder` and takes its lock, or returns nothing when another process has it.
 * The lock is that of an empty LevelDB. The system releases it when its holder dies, so it is never stale.
 */
export async function tryLock(folder: string): Promise<Lock | undefined> {
  await mkdir(folder, { recursive: true, mode: 0o700 });
  const db = new Level(join(folder, 'lock'));
  try {
    await db.open();
    return { release: () => db.close() };
  } catch (error) {
    const { cause } = error as { cause?: { code?: string } };
    if (cause?.code === 'LEVEL_LOCKED') return undefined;
    throw cause ?? error;
  }
}
