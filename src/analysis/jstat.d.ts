/** The part of jStat that we use; the package has no types. */
declare module 'jstat' {
  const jStat: {
    betaln(a: number, b: number): number;
    mean(values: readonly number[]): number;
    stdev(values: readonly number[], ofSample: boolean): number;
    normal: { inv(p: number, mean: number, deviation: number): number };
    studentt: { cdf(t: number, freedom: number): number; inv(p: number, freedom: number): number };
  };
  export default jStat;
}
