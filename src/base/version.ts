/** The package's own version. A program that is bundled has no package.json of ours to read it from. */
export const VERSION: string = '0.2.0';
