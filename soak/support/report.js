/** Prints one scenario's checks with what each has measured, and counts them. */
class Report {
  passed = 0;
  failed = 0;
  skipped = 0;

  check(holds, claim, measured) {
    this[holds ? 'passed' : 'failed']++;
    console.log(`  ${holds ? 'ok  ' : 'FAIL'}  ${claim}: ${measured}`);
  }

  /** Holds when `faults`, a list of texts, is empty. */
  none(faults, claim, among = '') {
    const example = faults.length > 0 ? `; the first is ${faults[0].slice(0, 400)}` : '';
    this.check(faults.length === 0, claim, `${count(faults.length)} found${among && ` in ${among}`}${example}`);
  }

  note(text) {
    console.log(`        ${text}`);
  }

  skip(why) {
    this.skipped++;
    console.log(`  skipped: ${why}`);
  }
}

const count = (number) => number.toLocaleString('en');
const megabytes = (bytes) => `${(bytes / 2 ** 20).toFixed(2)} MB`;
const seconds = (ms) => `${(ms / 1000).toFixed(2)} s`;

module.exports = { count, megabytes, Report, seconds };
