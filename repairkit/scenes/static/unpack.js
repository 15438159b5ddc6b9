// Reads what packing.py writes. No script here holds statistics: every coordinate and word comes from Python.
const unpack = (bytes) => {
  const length = new DataView(bytes.buffer, bytes.byteOffset).getUint32(0, true);
  const data = JSON.parse(new TextDecoder().decode(bytes.subarray(4, 4 + length)));
  const planes = bytes.subarray(4 + length);
  const count = planes.length / 3;
  const numbers = new Int32Array(count);
  let start = 0;
  // An array with a negative length is stored as second differences, and any other as first.
  data.arrays = data.lengths.map((size) => {
    const end = start + Math.abs(size);
    for (let index = start, value = 0, slope = 0; index < end; index++) {
      const folded = planes[index] | (planes[index + count] << 8) | (planes[index + 2 * count] << 16);
      slope = (size < 0 && index > start + 1 ? slope : 0) + ((folded >>> 1) ^ -(folded & 1));
      numbers[index] = value += slope;
    }
    return numbers.subarray(start, (start = end));
  });
  return data;
};

// value() turns a stored whole number into the units of the axis, and share() a value into 0 to 1 along it.
const scaleOf = (axis) => {
  const { digits, power, base, ends: [start, stop] } = axis;
  const first = 10 ** (digits - 1);
  const significant = (code) => {
    const decade = Math.floor(code / (9 * first));
    return ((code - decade * 9 * first + first) / first) * 10 ** decade;
  };
  return {
    ...axis,
    value: (code) => (digits ? significant(code + base) : (code + base) * 10 ** power),
    share: (value) => ((digits ? Math.log10(value) : value) - start) / (stop - start),
  };
};

// A drawing with no panels is a message.
const drawingAt = (data, row) => {
  let column = 0;
  const next = () => data.arrays[data.table][data.rows * column++ + row];
  const part = () => data.parts[next()];
  const several = (length, read) => Array.from({ length }, read);
  const legendOf = (entries) => entries.map(([label, looks]) => [label, looks.map((look) => data.parts[look])]);
  const [sentence, columns, legend, readoutCount, panelCount] = [part(), next(), legendOf(part()), next(), next()];
  const readouts = several(readoutCount, () => [part(), part()]);
  const panels = several(panelCount, () => {
    const [x, y, title, stretch, own] = part();
    const marks = several(next(), () => ({ ...part(), xs: data.arrays[next()], ys: data.arrays[next()] }));
    return { x: scaleOf(data.parts[x]), y: scaleOf(data.parts[y]), title, stretch, legend: legendOf(data.parts[own]), marks, gap: data.gap };
  });
  return { sentence, columns, legend, readouts, panels };
};
