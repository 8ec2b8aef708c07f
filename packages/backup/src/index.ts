export { createBackup } from './create.ts';
export { topicsWithMovedKeys } from './moved-keys.ts';
export { repairLog } from './repair/repair.ts';
export { PAST_TOPICS, unopenableItems, unreadableRecords } from './repair/scan.ts';
export { restoreBackup } from './restore.ts';
