within Microgrid;
package Constants "Numbers, and the design that defaults are scaled from (Pogaku, Prodanovic and Green, 2007)"
  constant Real pi = 3.141592653589793;
  constant Units.Voltage designVoltage = 381.051177665153 "220 V a phase";
  constant Units.ApparentPower designRating = 10e3;
  constant Units.Frequency designFrequency = 50;
end Constants;
