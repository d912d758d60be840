"""The method's terms in both languages."""

from procedures.checks import AMBIENT_WORDS
from procedures.text import Text

TITLES = {
    "deviation": Text("Temperature deviation", "温度偏差"),
    "stability": Text("Stability", "温度波动度"),
    "holes": Text("Difference between holes", "孔间温差"),
    "axial": Text("Axial uniformity", "轴向温场均匀性"),
    "loading": Text("Loading", "负载特性"),
}

WORDS = {
    **AMBIENT_WORDS,
    "rising": Text("rising", "升温"),
    "falling": Text("falling", "降温"),
    "first": Text("first", "第一次"),
    "second": Text("second", "第二次"),
    "single": Text("single", "单支"),
    "full": Text("full", "满载"),
    "short": Text("short element", "短感温元件"),
    "long": Text("long element", "长感温元件"),
}

AXIAL_METHODS = {
    "three-point": Text(
        "a small element at 0, 20, 40 and 0 mm from the bottom (7.2.4.4)",
        "小尺寸感温元件三点法，距底部 0、20、40、0 mm（7.2.4.4）",
    ),
    "differential": Text("a differential thermocouple (B.1)", "差分热电偶法（B.1）"),
    "two-depths": Text("two depths, 0 and 20 mm from the bottom (B.2)", "两点法，距底部 0、20 mm（B.2）"),
    "two-thermometers": Text(
        "two calibrated thermometers with elements of different lengths (B.3)",
        "两支感温元件长度不同的已校准温度计（B.3）",
    ),
}


def _position(tag: str, a: str = "a", b: str = "b") -> Text:
    """Names a position tag such as A@b. `a` and `b` are the holes' names."""
    thermometer, _, hole = tag.partition("@")
    name = {"a": a, "b": b}.get(hole, hole)
    return Text(f"{thermometer} in hole {name}", f"{thermometer} 在 {name} 孔")


ADVICE = (
    Text(
        "These results are for the temperature in the hole. A thermometer in the block can differ from it, "
        "and U carries over only to one of the same kind, used in the same way, as the reference here.",
        "本结果针对测温孔内的温度，孔内温度计的温度可能与之不同。只有温度计的类型和用法与本次所用参考温度计相同时，"
        "才可直接引用本证书的不确定度。",
    ),
    Text(
        "Keep the whole sensing element in the uniform zone. Use probes up to 6 mm thick, immersed at least "
        "15 diameters, in a hole or bushing at most 0.5 mm wider (1.0 mm above 660 °C).",
        "感温元件须全部位于均匀温区内。温度计外径不超过 6 mm，插入深度不少于外径的 15 倍，"
        "孔或衬套与温度计的直径差不超过 0.5 mm（660 °C 以上不超过 1.0 mm）。",
    ),
    Text(
        "Oil or any other heat-transfer medium changes the block's behaviour: use one only if it was used here.",
        "油等传热介质会改变干体炉的特性；只有本次校准使用了同一介质时，方可使用。",
    ),
    Text(
        "A thicker probe loses heat along its stem. To estimate that error, raise it by 20 mm and note the change. "
        "U includes neither this nor the probe's own effects, such as a thermocouple's inhomogeneity.",
        "较粗的温度计会沿杆导热，可将其提起 20 mm，由示值变化估计该误差。"
        "此项误差以及温度计自身的影响（如热电偶不均匀性）均未计入本证书的不确定度。",
    ),
    Text(
        "The figures describe this block at this calibration and are not the maker's specification. "
        "Ask the laboratory before using it in other ways, and add a reference thermometer for more accurate work.",
        "所列数据反映本台干体炉在本次校准时的状况，并非厂家的技术指标。改变用法前请咨询校准实验室；"
        "准确度要求较高时，请另配标准温度计。",
    ),
    Text(
        "Unless stated otherwise, use the block upright, without added insulation, at 15 to 35 °C ambient.",
        "如无另外说明，干体炉应竖直放置、不加额外保温材料，并在（15～35）°C 的环境中使用。",
    ),
    Text(
        "Check the block regularly with a calibrated thermometer. Otherwise, have it recalibrated every year.",
        "请定期用已校准的温度计核查干体炉；不作核查的，建议每年复校一次。",
    ),
)
