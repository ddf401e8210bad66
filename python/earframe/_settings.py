from os import PathLike

Path = str


class Settings:
    pass


class Controls:
    pass
