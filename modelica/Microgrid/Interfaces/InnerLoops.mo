within Microgrid.Interfaces;
partial model InnerLoops "Slot: finds the bridge voltage that makes the capacitor follow its reference"
  extends Rated;
  parameter Units.Inductance Lf(min = 0) = 1.35e-3*impedanceScale/frequencyScale "Filter inductance, for decoupling";
  parameter Units.Capacitance Cf(min = 0) = 50e-6/(impedanceScale*frequencyScale) "Filter capacitance, for decoupling";
  RealInput w(unit = "rad/s") "Speed of the inverter's frame";
  RealInput voRef[2](each unit = "V") "Reference of the capacitor voltage";
  RealInput vo[2](each unit = "V") "Capacitor voltage";
  RealInput io[2](each unit = "A") "Output current";
  RealInput il[2](each unit = "A") "Bridge current";
  RealInput ilLimited[2](each unit = "A") "Reference of the bridge current, back from the limiter";
  RealOutput ilRef[2](each unit = "A") "Reference of the bridge current, to the limiter";
  RealOutput vi[2](each unit = "V") "Bridge voltage";
end InnerLoops;
