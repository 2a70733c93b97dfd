// The assessment form: each entry of the assessment file (see risk/rules/assessment.toml), in a worksheet's words.
// An entry is [name, title, kind, hint]. The kind is a unit, [lowest, highest] score, or the choices by value.

const YES_NO = { true: "Yes", false: "No" };
const UPPER_ARM = "Within 20°: 1. Further back, or to 45°: 2. To 90°: 3. Higher: 4. Shoulder raised +1, abducted +1, supported −1. Leave it empty to use an arm sensor.";

export const JOB = [["name", "Job"], ["worker", "Worker's code"], ["date", "Date"], ["assessor", "Assessor"]];

export const PARTS = [
  {
    name: "lifting", title: "Lifting", about: "For the NIOSH lifting equation and LiFFT. Measure to the point between the hands, as the lift starts.",
    entries: [
      ["load_kg", "Load", "kg", "The mean load"],
      ["horizontal_cm", "Horizontal distance", "cm", "From between the ankles"],
      ["vertical_cm", "Height of the hands", "cm", "From the floor"],
      ["travel_cm", "Travel", "cm", "How far the hands rise or fall"],
      ["coupling", "Grip", { good: "Good", fair: "Fair", poor: "Poor" }, "Good with handles"],
      ["hours", "Time lifting", "h", "In a day"],
    ],
    optional: [
      ["lifts_per_min", "Lifts", "a minute", "If empty, every bend counts as one"],
      ["asymmetry_deg", "Load to the side", "°", "If empty, the twist that was measured"],
      ["heaviest_kg", "Heaviest load", "kg", "Where the loads differ"],
      ["reach_cm", "Furthest reach", "cm", "From the hip, for LiFFT"],
      ["end_horizontal_cm", "Horizontal distance at the end", "cm", "Where the load is placed with care"],
      ["end_vertical_cm", "Height at the end", "cm"],
      ["end_asymmetry_deg", "To the side at the end", "°"],
    ],
  },
  {
    name: "rula", title: "RULA", about: "For a whole-body score, give the worksheet's scores. The trunk's is measured.",
    entries: [
      ["upper_arm", "Upper arm", [1, 6], UPPER_ARM],
      ["lower_arm", "Lower arm", [1, 3], "60° to 100°: 1, otherwise 2. Across the midline or out to the side +1."],
      ["wrist", "Wrist", [1, 4], "Neutral: 1. To 15°: 2. Further: 3. Deviated +1."],
      ["wrist_twist", "Wrist twist", [1, 2], "In mid range: 1. Near its end: 2."],
      ["neck", "Neck", [1, 6], "To 10°: 1. To 20°: 2. Further: 3. Extended: 4. Twisted +1, bent to the side +1."],
      ["legs", "Legs", [1, 2], "Supported and balanced: 1, otherwise 2."],
      ["load", "Load", [0, 3], "Under 2 kg: 0. To 10 kg: 1. More: 2. From 2 kg, static or repeated +1. Shock: 3."],
      ["muscle_use", "Muscle use", [0, 1], "Held over a minute, or repeated over 4 times a minute: 1."],
    ],
    optional: [
      ["arm_load", "Load on the arm", [0, 3], "These four are for where the arm and the trunk differ."],
      ["arm_muscle_use", "Muscle use of the arm", [0, 1]],
      ["trunk_load", "Load on the trunk", [0, 3]],
      ["trunk_muscle_use", "Muscle use of the trunk", [0, 1]],
    ],
  },
  {
    name: "reba", title: "REBA", about: "For a whole-body score, give the worksheet's scores. The trunk's is measured.",
    entries: [
      ["upper_arm", "Upper arm", [1, 6], UPPER_ARM],
      ["lower_arm", "Lower arm", [1, 2], "60° to 100°: 1, otherwise 2."],
      ["wrist", "Wrist", [1, 3], "To 15°: 1, otherwise 2. Deviated +1."],
      ["neck", "Neck", [1, 3], "To 20°: 1. Further, or extended: 2. Twisted or bent to the side +1."],
      ["legs", "Legs", [1, 4], "On both feet: 1. On one: 2. Standing with knees at 30° to 60° +1, further +2."],
      ["load", "Load", [0, 3], "Under 5 kg: 0. To 10 kg: 1. More: 2. Shock +1."],
      ["coupling", "Grip", [0, 3], "From good, 0, to unacceptable, 3."],
      ["activity", "Activity", [0, 3], "+1 each: held over a minute, repeated over 4 times a minute, quick large changes."],
    ],
  },
  {
    name: null, title: "Support", about: "What the sensors cannot see. The last three matter with a sensor on the upper arm.",
    entries: [
      ["trunk_supported", "Trunk supported", YES_NO, "If empty, only while the person sits"],
      ["arm_supported", "Arm supported", YES_NO],
      ["shoulder_raised", "Shoulder raised", YES_NO],
      ["arm_abducted", "Arm out to the side", YES_NO],
    ],
  },
];
